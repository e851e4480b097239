package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;
import java.util.List;

/** Runs jobs side by side. It ends when all have, and fails if any did. */
final class Together extends Job {
  private final List<? extends Job> jobs;

  Together(List<? extends Job> jobs) {
    this.jobs = jobs;
  }

  @Override
  protected void begin() {
    jobs.forEach(this::spawn);
  }
}
