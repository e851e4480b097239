package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.frame.Frames;
import java.util.Arrays;

/**
 * The keys of the resident pages, best first: those that were hit, then the others, each from the
 * last used. A policy does not tell what it values, so this decides what a smaller cache keeps and
 * what a restart loads first.
 */
final class Ranking {
  private static final int SLOTS_PER_STEP = 2048;
  private static final int INDEX_BITS = 29;

  private final long[] keys;

  /** Each entry is a page's {@link RecencyStamps#rank}, followed by its index among the keys. */
  private final long[] order;

  private int size;

  /** Takes the lock in short steps, so a page that comes or goes meanwhile may be left out. */
  Ranking(Directory directory) {
    FrameLife life = directory.life;
    DirectoryLock lock = directory.lock;
    keys = new long[drainAndCount(directory)];
    order = new long[keys.length];
    lock.lock();
    try (lock) {
      Residency residency = life.residency;
      int now = life.stamps.now();
      // By slot and not by frame, since a page keeps its slot when it moves.
      for (int slot = 0; slot < residency.slotsEverUsed() && size < keys.length; slot++) {
        int frame = residency.occupant(slot);
        if (frame != Frames.NONE) {
          keys[size] = life.frames.key(frame);
          order[size] = life.stamps.rank(frame, now) << INDEX_BITS | size;
          size++;
        }
        if ((slot + 1) % SLOTS_PER_STEP == 0) {
          lock.pause();
        }
      }
    }
    Arrays.sort(order, 0, size);
  }

  private static int drainAndCount(Directory directory) {
    DirectoryLock lock = directory.lock;
    lock.lock();
    try (lock) {
      directory.hitLog.drain();
      return directory.life.residency.residentPages();
    }
  }

  int size() {
    return size;
  }

  long key(int rank) {
    return keys[(int) order[rank] & ((1 << INDEX_BITS) - 1)];
  }

  boolean wasReused(int rank) {
    return RecencyStamps.wasReused(order[rank] >>> INDEX_BITS);
  }
}
