/** Threads for work that may wait. */
@NullMarked
package io.pagewell.internal.threads;

import org.jspecify.annotations.NullMarked;
