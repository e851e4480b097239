package io.pagewell.internal.threads;

/** Suspended jobs, in the order of their arrival. Its owner's lock guards it. */
public final class WaitQueue {
  private final TaskQueue<Job> jobs = new TaskQueue<>();

  public boolean isEmpty() {
    return jobs.isEmpty();
  }

  /** For a step of the job, which may join one queue only. */
  public void add(Job job) {
    job.suspend();
    jobs.add(job);
  }

  public void wakeFirst() {
    Job job = jobs.poll();
    if (job != null) {
      job.resume();
    }
  }

  public void wakeAll() {
    while (!jobs.isEmpty()) {
      wakeFirst();
    }
  }
}
