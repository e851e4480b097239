/** The cache: {@link io.pagewell.BlockCache}, its builder and its statistics. */
@NullMarked
package io.pagewell;

import org.jspecify.annotations.NullMarked;
