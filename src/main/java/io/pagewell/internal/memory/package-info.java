/** Memory off the heap. */
@NullMarked
package io.pagewell.internal.memory;

import org.jspecify.annotations.NullMarked;
