package io.pagewell.internal.engine;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** How the cleaner's rounds have fared at making one kind of room. */
final class Progress {
  /** Why the last round made none, if it failed. */
  @Nullable IOException failure;

  long failedRounds;
  long fruitfulRounds;
  private long total;

  /**
   * A round that made any room is progress, even if some of its pages failed.
   *
   * @param newTotal all the room made so far, by anyone
   */
  void onRound(long newTotal, @Nullable IOException roundFailure) {
    failure = newTotal > total ? null : roundFailure;
    fruitfulRounds += newTotal > total ? 1 : 0;
    failedRounds += failure == null ? 0 : 1;
    total = newTotal;
  }
}
