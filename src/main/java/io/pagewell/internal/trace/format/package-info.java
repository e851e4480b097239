/** A reader for each trace format. */
@NullMarked
package io.pagewell.internal.trace.format;

import org.jspecify.annotations.NullMarked;
