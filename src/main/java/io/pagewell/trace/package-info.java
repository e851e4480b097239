/** Trace events, and reading them from a file. */
@NullMarked
package io.pagewell.trace;

import org.jspecify.annotations.NullMarked;
