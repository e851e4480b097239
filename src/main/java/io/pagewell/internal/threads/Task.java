package io.pagewell.internal.threads;

import org.jspecify.annotations.Nullable;

/**
 * Work that carries its own link, so that putting it in a queue allocates nothing and cannot fail.
 * It is in one {@link TaskQueue} at most.
 */
public abstract class Task implements Runnable {
  @Nullable Task next;
}
