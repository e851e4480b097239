package io.pagewell.internal.engine.directory;

import java.util.concurrent.atomic.AtomicInteger;

/**
 * Counts the frames of one volume, or of a whole pool. {@link FrameLife} keeps them, under the
 * directory's lock; only the dirty pages change without it.
 */
final class Holdings {
  final AtomicInteger dirty = new AtomicInteger();

  /** Kept for volumes only, since {@link Residency} has the pool's. */
  int resident;

  /** The pages that requests are loading, which leaves out those being read ahead. */
  int loading;

  int loadingAhead;

  /** The loading pages that are about to become dirty. Kept for volumes only. */
  int loadingForWrites;

  int retiredDirty;

  /** How many times a page has become clean. */
  long cleaned;

  /** As that, for retired pages. */
  long retiredCleaned;

  // A volume's hits that came through the log. An atomic counter would cost each of them too much.
  long readHits;
  long writeHits;
  long droppedHits;

  void countHit(boolean write, boolean dropped) {
    readHits += write ? 0 : 1;
    writeHits += write ? 1 : 0;
    droppedHits += dropped ? 1 : 0;
  }
}
