package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Counters;
import org.jspecify.annotations.Nullable;

/** What one job remembers between its waits for {@link Room}. */
final class RoomWait {
  /** What it waited for last, and how the cleaner's rounds stood when that began. */
  @Nullable CleaningProgress progress;

  long fruitfulRounds;
  long failedRounds;
  long begunRounds;

  private boolean stalled;
  private long sinceNanos;

  void noteStalled(Counters counters) {
    counters.add(Counter.STALLS, 1);
    stalled = true;
    sinceNanos = System.nanoTime();
  }

  void noteWoken(Counters counters) {
    counters.add(Counter.STALL_NANOS, stalled ? System.nanoTime() - sinceNanos : 0);
    stalled = false;
  }
}
