package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.PoolConfig;

/**
 * How many frames one volume may tie up with pages that only its store can release: dirty ones and
 * loading ones.
 *
 * <p>In a shared pool, a volume may have three quarters of what the others leave, and always one
 * page. So it waits for its own store only, and one that hangs leaves room for the rest.
 */
final class Quotas {
  private final FrameLife life;
  private final Holdings own;
  private final Holdings all;

  Quotas(FrameLife life, Holdings own) {
    this.life = life;
    this.own = own;
    all = life.holdings;
  }

  /** Needs no lock. */
  int dirtyLimit() {
    PoolConfig config = life.config;
    int limit = config.dirtyLimitPages();
    return config.shared() ? partOf(limit, all.dirty.get() - own.dirty.get()) : limit;
  }

  /** How many more pages may become dirty. */
  int dirtyRoom() {
    return dirtyLimit() - own.dirty.get() - own.loadingForWrites;
  }

  /** Near the limit, a page becomes dirty only under the lock, which is exact. */
  boolean hasDirtyRoomWithoutLock(long pages) {
    int limit = dirtyLimit();
    return own.dirty.get() + pages <= limit - limit / 4;
  }

  /** From this many dirty pages on, the cleaner works without pause. */
  int cleanFrom() {
    return Math.max(1, dirtyLimit() / 2);
  }

  /** How many more pages requests may load at once. */
  int loadRoom() {
    PoolConfig config = life.config;
    return config.shared()
        ? partOf(config.loadLimitPages(), all.loading - own.loading) - own.loading
        : Integer.MAX_VALUE;
  }

  boolean hasRoomAhead() {
    int limit = life.config.aheadFrames();
    return !life.config.shared()
        || own.loadingAhead < partOf(limit, all.loadingAhead - own.loadingAhead);
  }

  /** Whether so many spare frames wait for this volume's write-back that it should wait too. */
  boolean hasBacklog() {
    return !life.config.shared() || own.retiredDirty >= life.config.retiredBatchPages();
  }

  private static int partOf(int limit, int heldByOthers) {
    return Math.max(1, (limit - Math.max(0, heldByOthers)) * 3 / 4);
  }
}
