package io.pagewell.internal.engine.readahead;

/**
 * Counts the volumes of a pool that have read ahead lately, among which the frames for that are
 * divided. Otherwise each would push out what the others are about to use.
 */
public final class Streamers {
  private static final long PERIOD_NANOS = 500_000_000;

  private long period;
  private int inLastPeriod;
  private int inThisPeriod;

  private volatile int count = 1;

  int count() {
    return count;
  }

  /** Notes a volume, given what this returned for it the last time. */
  synchronized long note(long itsLastPeriod) {
    long now = Math.floorDiv(System.nanoTime(), PERIOD_NANOS);
    if (now != period) {
      inLastPeriod = now == period + 1 ? inThisPeriod : 0;
      inThisPeriod = 0;
      period = now;
    }
    inThisPeriod += itsLastPeriod == now ? 0 : 1;
    count = Math.max(1, Math.max(inLastPeriod, inThisPeriod));
    return now;
  }
}
