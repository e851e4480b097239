package io.pagewell.internal.threads;

import org.jspecify.annotations.Nullable;

/** Tasks in the order of their arrival. It never allocates, and is not thread-safe. */
public final class TaskQueue<T extends Task> {
  private @Nullable Task first;
  private @Nullable Task last;

  public boolean isEmpty() {
    return first == null;
  }

  public void add(T task) {
    if (last == null) {
      first = task;
    } else {
      last.next = task;
    }
    last = task;
  }

  /** The task that {@link #poll} would give. */
  @SuppressWarnings("unchecked") // Only add() puts tasks here.
  public @Nullable T peek() {
    return (T) first;
  }

  @SuppressWarnings("unchecked") // Only add() puts tasks here.
  public @Nullable T poll() {
    Task task = first;
    if (task != null) {
      first = task.next;
      last = first == null ? null : last;
      task.next = null;
    }
    return (T) task;
  }
}
