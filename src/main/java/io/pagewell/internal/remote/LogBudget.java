package io.pagewell.internal.remote;

/**
 * The room that several change logs share. Those that are busy divide it equally. Each may always
 * use a sixteenth of it besides, so a log that cannot be flushed never stops another.
 */
final class LogBudget {
  private static final long MAX_BYTES = 64 << 20;
  private static final int FLOOR_FRACTION = 16;

  static final LogBudget OF_THIS_JVM =
      new LogBudget(Math.min(MAX_BYTES, Runtime.getRuntime().maxMemory() / 8));

  final long totalBytes;
  private long lentBytes;
  private int borrowers;

  LogBudget(long totalBytes) {
    this.totalBytes = totalBytes;
  }

  /** One log's part of the budget. The budget's monitor guards it. */
  final class Share {
    private long bytes;
    private boolean borrows;

    long floorBytes() {
      return totalBytes / FLOOR_FRACTION;
    }

    /** Takes what is free, up to an equal part, and returns the log's new limit. */
    long grow() {
      synchronized (LogBudget.this) {
        borrowers += borrows ? 0 : 1;
        borrows = true;
        long more = Math.max(0, Math.min(totalBytes / borrowers - bytes, totalBytes - lentBytes));
        bytes += more;
        lentBytes += more;
        return Math.max(bytes, floorBytes());
      }
    }

    /** Whether other logs have a better claim to some of it. */
    boolean isWantedBack(boolean idle) {
      synchronized (LogBudget.this) {
        return borrows && borrowers > 1 && (idle || bytes > totalBytes / borrowers);
      }
    }

    /** A log that is not idle still counts as a borrower, so that its equal part is kept free. */
    void giveBack(boolean idle) {
      synchronized (LogBudget.this) {
        lentBytes -= bytes;
        bytes = 0;
        borrowers -= borrows && idle ? 1 : 0;
        borrows &= !idle;
      }
    }
  }
}
