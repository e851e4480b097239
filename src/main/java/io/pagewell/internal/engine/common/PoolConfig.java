package io.pagewell.internal.engine.common;

/**
 * How a pool is set up at one moment. Only the capacity and the policy change while it runs.
 *
 * @param policy a specification that {@code Policies} takes
 * @param fixedDirtyLimitPages 0 to follow the capacity
 * @param spareFrames frames beyond the capacity, for retired pages; at least 4
 * @param readAhead whether it has frames for pages that are read ahead
 */
public record PoolConfig(
    int capacityPages,
    String policy,
    int fixedDirtyLimitPages,
    int spareFrames,
    boolean readAhead,
    boolean advice) {
  private static final int MIN_DEFAULT_DIRTY_PAGES = 1024;

  public PoolConfig with(int newCapacityPages, String newPolicy) {
    return new PoolConfig(
        newCapacityPages, newPolicy, fixedDirtyLimitPages, spareFrames, readAhead, advice);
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

  public int dirtyLimitPages() {
    return fixedDirtyLimitPages > 0
        ? fixedDirtyLimitPages
        : Math.max(MIN_DEFAULT_DIRTY_PAGES, capacityPages / 2);
  }

  /** From this many dirty pages on, the cleaner works without pause. */
  public int cleanFromPages() {
    return Math.max(1, dirtyLimitPages() / 2);
  }

  /** From this many dirty pages on, a page becomes dirty only under the lock, which is exact. */
  public int lockFromDirtyPages() {
    return dirtyLimitPages() - dirtyLimitPages() / 4;
  }
}
