package io.pagewell.internal.threads;

import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A thread that waits for a job, and runs its steps meanwhile. The job and the children that it
 * {@linkplain Job#call calls} form a chain, of which only the last can be ready.
 */
final class Caller {
  private final Thread thread = Thread.currentThread();
  private volatile @Nullable Job ready;

  // Only the thread itself uses these two.
  private boolean ended;
  private @Nullable Throwable failure;

  /** Returns the job's failure. An interrupt does not end the wait, and is kept for later. */
  @Nullable Throwable run(Job first) {
    TaskQueue<Job> turn = Turn.interrupt();
    boolean interrupted = false;
    try {
      first.takeSteps();
      while (!ended) {
        Job job = ready;
        if (job == null) {
          LockSupport.park(this);
          interrupted |= Thread.interrupted();
        } else {
          ready = null;
          job.takeSteps();
        }
      }
      return failure;
    } finally {
      Turn.restore(turn);
      if (interrupted) {
        thread.interrupt();
      }
    }
  }

  void hand(Job job) {
    ready = job;
    if (!thread.equals(Thread.currentThread())) {
      LockSupport.unpark(thread);
    }
  }

  void end(@Nullable Throwable outcome) {
    failure = outcome;
    ended = true;
  }
}
