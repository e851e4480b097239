package io.pagewell.internal.engine.io;

import io.pagewell.internal.threads.Crew;
import io.pagewell.internal.threads.Loop;

/**
 * A pool's threads for calls that wait. Each kind of call has its own, so none queues behind
 * another kind.
 */
public record Crews(Crew readers, Crew writers, Crew syncers, Crew errands) {
  public Crews(Loop loop) {
    this(
        new Crew("pagewell-read", loop, 256),
        new Crew("pagewell-write", loop, 128),
        new Crew("pagewell-sync", loop, 32),
        new Crew("pagewell-erase", loop, 32));
  }

  /** No job may be left. */
  public void close() {
    readers.close();
    writers.close();
    syncers.close();
    errands.close();
  }
}
