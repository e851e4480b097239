package io.pagewell.internal.engine.writeback;

/**
 * Recognises a client that follows each write with a flush, as a database does with its log. The
 * write-back of its next write can then start while the flush is still on its way. A wrong guess
 * costs one early write, and so does a race between two threads here.
 */
final class CommitHabit {
  private static final int COMMITS_TO_LEARN = 2;

  /** It stops at 2, so that a stream of writes only reads it. */
  private volatile int writesSinceFlush;

  private volatile int commitsInARow;

  /** Returns whether a flush is likely to come next. */
  @SuppressWarnings("NonAtomicVolatileUpdate")
  boolean onWrite() {
    return writesSinceFlush < 2 && ++writesSinceFlush == 1 && commitsInARow >= COMMITS_TO_LEARN;
  }

  void onFlush() {
    int writes = writesSinceFlush;
    if (writes > 0) {
      commitsInARow = writes == 1 ? Math.min(COMMITS_TO_LEARN, commitsInARow + 1) : 0;
      writesSinceFlush = 0;
    }
  }
}
