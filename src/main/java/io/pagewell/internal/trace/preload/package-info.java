/** Records the I/O of another program, with the libraries in native/. */
@NullMarked
package io.pagewell.internal.trace.preload;

import org.jspecify.annotations.NullMarked;
