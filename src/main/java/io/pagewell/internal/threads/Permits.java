package io.pagewell.internal.threads;

/**
 * A semaphore for jobs, which get their permits in the order of asking. A job is let in while any
 * permit is free, so one that wants several may take the total a little past the limit.
 */
public final class Permits {
  private final TaskQueue<Job> waiting = new TaskQueue<>();
  private int limit;
  private int taken;

  public Permits(int limit) {
    this.limit = limit;
  }

  /** For a step of the job. The job has the permits when its next step or its clean-up runs. */
  public synchronized void acquire(Job job, int count) {
    if (taken < limit && waiting.isEmpty()) {
      taken += count;
    } else {
      job.permitsWanted = count;
      job.suspend();
      waiting.add(job);
    }
  }

  public synchronized void release(int count) {
    taken -= count;
    for (Job job; taken < limit && (job = waiting.poll()) != null; ) {
      taken += job.permitsWanted;
      job.resume();
    }
  }

  public synchronized int taken() {
    return taken;
  }

  public synchronized void setLimit(int newLimit) {
    limit = newLimit;
    release(0);
  }
}
