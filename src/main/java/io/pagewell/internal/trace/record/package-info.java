/** Writes Pagewell's own format, from a live cache or from another recorder. */
@NullMarked
package io.pagewell.internal.trace.record;

import org.jspecify.annotations.NullMarked;
