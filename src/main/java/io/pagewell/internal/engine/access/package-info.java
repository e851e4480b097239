/** The jobs that serve requests: reads and writes that miss, erasures, and block status. */
@NullMarked
package io.pagewell.internal.engine.access;

import org.jspecify.annotations.NullMarked;
