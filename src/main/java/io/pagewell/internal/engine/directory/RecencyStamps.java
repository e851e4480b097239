package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.frame.Frames;

/**
 * Roughly when each resident page was last used, and whether it was ever hit, for a {@link
 * Ranking}. Guarded by the directory's lock.
 */
final class RecencyStamps {
  /** The clock is coarse, so that hits on a hot page seldom write to its header. */
  private static final int TICKS_PER_CAPACITY = 16;

  private static final int REUSED = 1;
  private static final int TICK = 2;
  private static final long NEVER_REUSED = 1L << Integer.SIZE;

  private final Frames frames;
  private int accessesPerTick;
  private int accessesLeft;
  private int now;

  RecencyStamps(Frames frames, int capacityPages) {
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

  int now() {
    return now;
  }

  /** Lower for a better page, as things stood at that time. It has 33 bits. */
  long rank(int frame, int time) {
    int stamp = frames.stamp(frame);
    return ((stamp & REUSED) != 0 ? 0 : NEVER_REUSED) | Math.max(0, time - (stamp & -TICK));
  }

  static boolean wasReused(long rank) {
    return rank < NEVER_REUSED;
  }
}
