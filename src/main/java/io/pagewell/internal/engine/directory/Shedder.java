package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;

/**
 * Finds a page to evict when the policy's choice will not do: it lies in a disk's reserve, or other
 * disks hold all the spare frames. It takes the least recently used of a few. Guarded by the
 * directory's lock.
 */
final class Shedder {
  private static final int SAMPLE_PAGES = 8;
  private static final int MAX_SLOTS_SEEN = 4096;

  /** A prime above any capacity, so the steps reach every slot, and seldom two neighbours. */
  private static final long STRIDE = 2_654_435_761L;

  private final FrameLife life;
  private final Frames frames;
  private int slot;

  Shedder(FrameLife life) {
    this.life = life;
    frames = life.frames;
  }

  /** A page whose frame is free once it has gone, or {@code NONE}. */
  int pickClean() {
    return pick(NONE, true);
  }

  /** A page other than this one that lies in no reserve, or {@code NONE}. It may be in use. */
  int pickUnreserved(int except) {
    return pick(except, false);
  }

  private int pick(int except, boolean needsFrame) {
    int slots = life.residency.slotsEverUsed();
    int now = life.stamps.now();
    int best = NONE;
    int bestGrade = Integer.MIN_VALUE;
    for (int seen = 0, sampled = 0;
        seen < Math.min(slots, MAX_SLOTS_SEEN) && sampled < SAMPLE_PAGES;
        seen++) {
      slot = (int) ((slot + STRIDE) % slots);
      int frame = life.residency.occupant(slot);
      if (frame == NONE || frame == except) {
        continue;
      }
      boolean reserved = life.volumeOf(frame).isWithinReserve();
      if (needsFrame ? freesItsFrame(frame, frames.state(frame)) : !reserved) {
        // A page in a reserve is the last resort, before a request would wait for another disk.
        int grade = life.stamps.grade(frame, now) - (reserved ? RecencyStamps.GRADES : 0);
        sampled += reserved ? 0 : 1;
        best = grade > bestGrade ? frame : best;
        bestGrade = Math.max(grade, bestGrade);
      }
    }
    return best;
  }

  /** A frame beyond the limit of a pool that has shrunk would not be used again. */
  boolean freesItsFrame(int frame, long state) {
    return !FrameState.isNeeded(FrameState.evicted(state)) && frame < life.freeFrames.limit();
  }
}
