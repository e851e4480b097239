package io.pagewell.internal.engine;

import it.unimi.dsi.fastutil.ints.IntArrayList;
import java.util.Collections;

/**
 * The free frames below a limit. The last one released comes first, so memory is touched only as
 * the cache fills. Guarded by the directory's lock.
 */
final class FramePool {
  private final Frames frames;
  private IntArrayList released = new IntArrayList();
  private int limit;
  private int everUsed;

  FramePool(Frames frames, int limit) {
    this.frames = frames;
    this.limit = limit;
  }

  int count() {
    return Math.max(0, limit - everUsed) + released.size();
  }

  /** The frame that {@link #take} would give. There must be one. */
  int peek() {
    return released.isEmpty() ? everUsed : released.topInt();
  }

  int take() {
    return released.isEmpty() ? everUsed++ : released.popInt();
  }

  void release(int frame) {
    if (frame < limit) {
      released.push(frame);
    }
  }

  /** No frame from this number up has ever been taken. */
  int everUsed() {
    return everUsed;
  }

  int limit() {
    return limit;
  }

  /**
   * Frames at or above a lower limit stay in use until they are released. The limit comes down only
   * so far that the reserve is free below it, since pages that cannot be written may fill the rest.
   */
  void setLimit(int wanted, int reserve) {
    IntArrayList free = new IntArrayList();
    int newLimit = 0;
    for (int found = 0; newLimit < wanted || (found < reserve && newLimit < limit); newLimit++) {
      if (newLimit >= everUsed) {
        found++;
      } else if (frames.isFree(newLimit)) {
        free.push(newLimit);
        found++;
      }
    }
    Collections.reverse(free);
    released = free;
    limit = newLimit;
  }
}
