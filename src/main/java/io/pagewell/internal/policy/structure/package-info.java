/** What policies are built from: lists, ghosts and heaps in primitive arrays. */
@NullMarked
package io.pagewell.internal.policy.structure;

import org.jspecify.annotations.NullMarked;
