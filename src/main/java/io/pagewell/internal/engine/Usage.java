package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.RESIDENT;
import static io.pagewell.internal.engine.Frames.has;

import it.unimi.dsi.fastutil.longs.LongArrayList;
import java.util.Arrays;

/**
 * Roughly when each resident page was last used, and whether it was ever hit. A policy does not
 * tell what it values, so this decides what a smaller cache keeps and what a restart loads first.
 * Changes need the directory's lock.
 */
final class Usage {
  /** The clock is coarse, so that hits on a hot page seldom write to its header. */
  private static final int TICKS_PER_CAPACITY = 16;

  private static final int REUSED = 1;
  private static final int TICK = 2;
  private static final int FRAME_BITS = 29;

  private final Frames frames;
  private int accessesPerTick;
  private int accessesLeft;
  private int now;

  Usage(Frames frames, int capacityPages) {
    this.frames = frames;
    setCapacity(capacityPages);
  }

  void setCapacity(int capacityPages) {
    accessesPerTick = 1 + capacityPages / TICKS_PER_CAPACITY;
    accessesLeft = accessesPerTick;
  }

  void onAdmit(int frame) {
    frames.setStamp(frame, now);
  }

  void onHit(int frame) {
    if (frames.stamp(frame) != (now | REUSED)) {
      frames.setStamp(frame, now | REUSED);
    }
  }

  void onAccess() {
    if (--accessesLeft <= 0) {
      accessesLeft = accessesPerTick;
      now += TICK;
    }
  }

  boolean wasReused(int frame) {
    return (frames.stamp(frame) & REUSED) != 0;
  }

  /**
   * The resident frames, best first: those that were hit, then the others, each from the last used.
   * Without the lock, the answer may be a little out of date.
   */
  int[] ranking(int frameCount) {
    LongArrayList keys = new LongArrayList();
    int latest = now;
    for (int frame = 0; frame < frameCount; frame++) {
      if (has(frames.state(frame), RESIDENT)) {
        long age = Math.max(0, latest - (frames.stamp(frame) & -TICK));
        keys.add(((wasReused(frame) ? 0 : 1L << Integer.SIZE) | age) << FRAME_BITS | frame);
      }
    }
    Arrays.sort(keys.elements(), 0, keys.size());
    return keys.longStream().mapToInt(key -> (int) key & ((1 << FRAME_BITS) - 1)).toArray();
  }
}
