/** The page table, loading and write-back. */
@NullMarked
package io.pagewell.internal.engine;

import org.jspecify.annotations.NullMarked;
