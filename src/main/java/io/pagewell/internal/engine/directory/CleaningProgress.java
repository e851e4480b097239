package io.pagewell.internal.engine.directory;

import org.jspecify.annotations.Nullable;

/** How the cleaner's rounds have fared at making one kind of room. */
final class CleaningProgress {
  /** Why the last round made none, if it failed. */
  @Nullable Throwable failure;

  long failedRounds;
  long fruitfulRounds;
  long lastFailedRound;
  private long total;

  /**
   * A round that made any room is progress, even if some of its pages failed.
   *
   * @param newTotal all the room made so far, by anyone
   */
  void onRound(long round, long newTotal, @Nullable Throwable roundFailure) {
    failure = newTotal > total ? null : roundFailure;
    fruitfulRounds += newTotal > total ? 1 : 0;
    failedRounds += failure == null ? 0 : 1;
    lastFailedRound = failure == null ? lastFailedRound : round;
    total = newTotal;
  }
}
