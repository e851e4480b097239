package io.pagewell.internal.engine.writeback;

/**
 * The writes that have failed since the last one that succeeded. Failures that come at once cost
 * nothing, so every page gets its try. Slow ones, such as time-outs, would add up to hours.
 */
final class FailureStreak {
  private int failures;
  private long failedNanos;
  private boolean everBroken;

  synchronized void onSuccess() {
    failures = 0;
    failedNanos = 0;
    everBroken = true;
  }

  synchronized boolean wasEverBroken() {
    return everBroken;
  }

  synchronized void onFailure(long elapsedNanos) {
    failures++;
    failedNanos += elapsedNanos;
  }

  /** Whether at least this many have failed in a row, and have taken this long together. */
  synchronized boolean hasReached(int count, long nanos) {
    return failures >= count && failedNanos >= nanos;
  }
}
