package io.pagewell.internal.engine;

/**
 * How an engine is set up at one moment.
 *
 * @param policy a specification that {@code Policies} takes
 */
public record EngineConfig(int capacityPages, String policy, WriteMode mode, Fixed fixed) {
  private static final int MIN_DEFAULT_DIRTY_PAGES = 1024;

  /** When a write reaches the device, and whether its miss admits the page. */
  public enum WriteMode {
    WRITE_BACK,
    WRITE_THROUGH,
    WRITE_AROUND
  }

  /**
   * What stays as it is while the engine runs.
   *
   * @param dirtyLimitPages 0 to follow the capacity
   * @param spareFrames frames beyond the capacity, for retired pages; at least 4
   * @param cutoffPages how long a sequential read grows before it bypasses the cache; 0 for ever
   */
  public record Fixed(
      boolean readOnly,
      int dirtyLimitPages,
      long dirtyAgeNanos,
      int spareFrames,
      boolean readAhead,
      long cutoffPages,
      boolean advice) {}

  boolean writeThrough() {
    return mode != WriteMode.WRITE_BACK;
  }

  Access writeAccess() {
    return mode == WriteMode.WRITE_AROUND ? Access.WRITE_AROUND : Access.WRITE;
  }

  int frameCount() {
    return capacityPages + fixed.spareFrames + aheadFrames();
  }

  /** Frames for pages that were read ahead and are not yet asked for. */
  int aheadFrames() {
    return fixed.readAhead ? 2 * fixed.spareFrames : 0;
  }

  /** Views may hold only half of the spare frames, so that a miss can always get one in the end. */
  int maxViews() {
    return Math.min(fixed.spareFrames / 2, Frames.MAX_VIEWS);
  }

  /** Frames that never become dirty, so that reads go on while the device refuses writes. */
  int reserveFrames() {
    return Math.max(1, fixed.spareFrames / 64);
  }

  int dirtyLimitPages() {
    return fixed.dirtyLimitPages > 0
        ? fixed.dirtyLimitPages
        : Math.max(MIN_DEFAULT_DIRTY_PAGES, capacityPages / 2);
  }

  /** From this many dirty pages on, the cleaner works without pause. */
  int cleanFromPages() {
    return Math.max(1, dirtyLimitPages() / 2);
  }

  /** From this many dirty pages on, writers are slowed. */
  int throttleFromPages() {
    return dirtyLimitPages() - dirtyLimitPages() / 4;
  }
}
