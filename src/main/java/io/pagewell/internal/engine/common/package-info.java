/** What every part of the engine uses: page arithmetic, settings, counters and errors. */
@NullMarked
package io.pagewell.internal.engine.common;

import org.jspecify.annotations.NullMarked;
