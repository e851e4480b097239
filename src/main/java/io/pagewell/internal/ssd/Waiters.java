package io.pagewell.internal.ssd;

import org.jspecify.annotations.Nullable;

/** The jobs that wait for a condition, oldest first. Nothing here allocates. */
final class Waiters {
  private @Nullable TierJob first;
  private @Nullable TierJob last;

  void add(TierJob job) {
    job.suspend();
    link(job);
  }

  private void link(TierJob job) {
    if (last == null) {
      first = job;
    } else {
      last.nextWaiter = job;
    }
    last = job;
  }

  /** To be called after every change of the tier's state. */
  void wakeReady() {
    TierJob job = first;
    first = null;
    last = null;
    while (job != null) {
      TierJob next = job.nextWaiter;
      job.nextWaiter = null;
      if (job.isReady()) {
        job.resume();
      } else {
        link(job);
      }
      job = next;
    }
  }
}
