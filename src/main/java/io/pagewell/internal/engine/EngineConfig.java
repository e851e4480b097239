package io.pagewell.internal.engine;

/**
 * How an engine is set up.
 *
 * @param writeThrough whether a write goes to the device before it returns
 * @param admitWrites whether a write miss admits its page
 * @param spareFrames frames beyond the capacity, for retired pages; at least 4
 */
public record EngineConfig(
    int capacityPages,
    boolean writeThrough,
    boolean admitWrites,
    int dirtyLimitPages,
    long dirtyAgeNanos,
    int spareFrames) {

  int frameCount() {
    return capacityPages + spareFrames;
  }

  /** Views may hold only half of the spare frames, so that a miss can always get one in the end. */
  int maxViews() {
    return Math.min(spareFrames / 2, Frames.MAX_VIEWS);
  }

  /** Frames that never become dirty, so that reads go on while the device refuses writes. */
  int reserveFrames() {
    return Math.max(1, spareFrames / 64);
  }

  /** From this many dirty pages on, the cleaner works without pause. */
  int cleanFromPages() {
    return Math.max(1, dirtyLimitPages / 2);
  }

  /** From this many dirty pages on, writers are slowed. */
  int throttleFromPages() {
    return dirtyLimitPages - dirtyLimitPages / 4;
  }
}
