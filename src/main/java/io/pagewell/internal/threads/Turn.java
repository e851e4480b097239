package io.pagewell.internal.threads;

import org.jspecify.annotations.Nullable;

/**
 * One thread's run of jobs. A job that a step resumes gets its turn on the same thread, once that
 * step has returned. So a chain of jobs costs no hand-over, and the stack does not grow with it.
 */
final class Turn {
  /** Null between turns, so that a user's thread keeps none of our classes loaded. */
  private static final ThreadLocal<@Nullable TaskQueue<Job>> READY = new ThreadLocal<>();

  private Turn() {}

  /** Runs a job now. Unless this thread is in a turn already, it then runs those made ready. */
  static void take(Job first) {
    TaskQueue<Job> ready = current() == null ? tryOpen() : null;
    if (ready == null) {
      first.takeSteps();
      return;
    }
    try {
      for (Job job = first; job != null; job = ready.poll()) {
        job.takeSteps();
      }
    } finally {
      READY.set(null);
    }
  }

  /** Returns false if this thread is not in a turn. */
  static boolean tryAdd(Job job) {
    TaskQueue<Job> ready = current();
    if (ready != null) {
      ready.add(job);
    }
    return ready != null;
  }

  /** For a thread that is about to wait, and must not collect jobs meanwhile. */
  static @Nullable TaskQueue<Job> interrupt() {
    TaskQueue<Job> ready = current();
    if (ready != null) {
      READY.set(null);
    }
    return ready;
  }

  static void restore(@Nullable TaskQueue<Job> interrupted) {
    if (interrupted != null) {
      READY.set(interrupted);
    }
  }

  // Without heap, a thread has no turn, and the jobs that it resumes go to their loop.

  private static @Nullable TaskQueue<Job> current() {
    try {
      return READY.get();
    } catch (OutOfMemoryError e) {
      return null;
    }
  }

  private static @Nullable TaskQueue<Job> tryOpen() {
    try {
      TaskQueue<Job> ready = new TaskQueue<>();
      READY.set(ready);
      return ready;
    } catch (OutOfMemoryError e) {
      return null;
    }
  }
}
