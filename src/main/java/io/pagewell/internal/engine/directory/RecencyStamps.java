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
  private static final int NEVER_REUSED = 4096;
  static final int GRADES = 2 * NEVER_REUSED;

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

  /** Below {@link #GRADES}, and lower for a better page, as things stood at that time. */
  int grade(int frame, int time) {
    int stamp = frames.stamp(frame);
    int ticks = Math.max(0, time - (stamp & -TICK)) / TICK;
    // Ages are exact up to 255 ticks, and keep their top 8 bits beyond that.
    int dropped = Math.max(0, Integer.SIZE - Integer.numberOfLeadingZeros(ticks) - 8);
    return ((stamp & REUSED) != 0 ? 0 : NEVER_REUSED) + (dropped << 7) + (ticks >> dropped);
  }

  static boolean wasReused(int grade) {
    return grade < NEVER_REUSED;
  }
}
