package io.pagewell.internal.engine.common;

/**
 * How a pool is set up at one moment. Only the capacity and the policy change while it runs.
 *
 * @param policy a specification that {@code Policies} takes
 * @param fixedDirtyLimitPages 0 to follow the capacity
 * @param spareFrames frames beyond the capacity, for retired pages; at least 4
 * @param readAhead whether it has frames for pages that are read ahead
 * @param shared whether it may have several volumes, so that none may take all of it
 */
public record PoolConfig(
    int capacityPages,
    String policy,
    int fixedDirtyLimitPages,
    int spareFrames,
    boolean readAhead,
    boolean advice,
    boolean shared) {
  private static final int MIN_DEFAULT_DIRTY_PAGES = 1024;

  public PoolConfig with(int newCapacityPages, String newPolicy) {
    return new PoolConfig(
        newCapacityPages, newPolicy, fixedDirtyLimitPages, spareFrames, readAhead, advice, shared);
  }

  public int frameCount() {
    return capacityPages + spareFrames + aheadFrames();
  }

  /** Frames for pages that were read ahead and are not yet asked for. */
  public int aheadFrames() {
    return readAhead ? 2 * spareFrames : 0;
  }

  /** Frames that never become dirty, so that reads go on while the device refuses writes. */
  public int reserveFrames() {
    return Math.max(1, spareFrames / 64);
  }

  /** So many retired pages are worth a round of write-back. */
  public int retiredBatchPages() {
    return spareFrames / 4;
  }

  /** A shared pool keeps some pages clean, so that a frame can be had while a disk hangs. */
  public int dirtyLimitPages() {
    int limit =
        fixedDirtyLimitPages > 0
            ? fixedDirtyLimitPages
            : Math.max(MIN_DEFAULT_DIRTY_PAGES, capacityPages / 2);
    return shared ? Math.min(limit, capacityPages / 4 * 3 + spareFrames / 4) : limit;
  }

  /**
   * In a shared pool, the most pages that requests may be loading at once. With the dirty limit, it
   * leaves frames over for the one page of each kind that every volume may always have.
   */
  public int loadLimitPages() {
    return capacityPages - capacityPages / 16 + spareFrames / 2 - dirtyLimitPages();
  }

  /** The most that the volumes' reserves may add up to. */
  public int maxReservedPages() {
    return capacityPages - capacityPages / 4;
  }
}
