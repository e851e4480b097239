package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * The keys of the resident pages, best first: those that were hit, then the others, each from the
 * last used. A policy does not tell what it values, so this decides what a smaller cache keeps and
 * what a restart loads first.
 *
 * <p>It lies off the heap, because the JVM cannot pause a thread that is zeroing a large array, and
 * a hit that has paused for the collector would wait for that.
 */
final class Ranking implements AutoCloseable {
  private static final int SLOTS_PER_STEP = 2048;
  private static final int LOOK_UPS_PER_STEP = 512;
  private static final int HUGE_PAGES_FROM_ENTRIES = 1 << 16;

  // An entry has the key and the grade of a page in the order of the slots. Its other two fields go
  // with the page of that rank: the entry that has it, and its slot in a new policy.
  private static final int ENTRY_BYTES = 24;
  private static final int GRADE = 8;
  private static final int SOURCE = 12;
  private static final int NEW_SLOT = 16;

  private final int capacity;
  private final NativeMemory entries;
  private int size;

  private Ranking(int capacity) throws IOException {
    this.capacity = capacity;
    entries = new NativeMemory(at(capacity + 1), capacity > HUGE_PAGES_FROM_ENTRIES);
    // The system supplies the memory now, and not under the lock.
    for (long offset = 0; offset < at(capacity); offset += Pages.BYTES) {
      entries.putInt(offset, 0);
    }
  }

  /**
   * Takes the lock in short steps, so a page that comes or goes meanwhile may be left out.
   *
   * @param volume the one whose pages are wanted, or null for all
   */
  static Ranking of(Directory directory, @Nullable VolumePages volume) throws IOException {
    Ranking ranking = new Ranking(drainAndCount(directory, volume));
    DirectoryLock lock = directory.lock;
    lock.lock();
    try (lock) {
      if (volume == null) {
        ranking.collect(directory.life, lock);
      } else {
        ranking.collect(directory.life, lock, volume);
      }
    }
    ranking.sortByCounting();
    return ranking;
  }

  private static int drainAndCount(Directory directory, @Nullable VolumePages volume) {
    DirectoryLock lock = directory.lock;
    lock.lock();
    try (lock) {
      directory.hitLog.drain();
      return volume == null ? directory.life.residency.residentPages() : volume.holdings.resident;
    }
  }

  private void collect(FrameLife life, DirectoryLock lock) {
    Residency residency = life.residency;
    int now = life.stamps.now();
    // By slot and not by frame, since a page keeps its slot when it moves.
    for (int slot = 0; slot < residency.slotsEverUsed() && size < capacity; slot++) {
      if (residency.occupant(slot) != Frames.NONE) {
        add(life, residency.occupant(slot), now);
      }
      if ((slot + 1) % SLOTS_PER_STEP == 0) {
        lock.pause();
      }
    }
  }

  private void collect(FrameLife life, DirectoryLock lock, VolumePages volume) {
    int now = life.stamps.now();
    long page = volume.cached.first(0, Long.MAX_VALUE);
    for (int seen = 1; page != PageSet.NO_PAGE && size < capacity; seen++) {
      int frame = life.table.find(volume.keyOf(page));
      if (FrameState.isResident(life.frames.state(frame))) {
        add(life, frame, now);
      }
      if (seen % LOOK_UPS_PER_STEP == 0) {
        lock.pause();
      }
      page = volume.cached.first(page + 1, Long.MAX_VALUE);
    }
  }

  private void add(FrameLife life, int frame, int now) {
    entries.putLong(at(size), life.frames.key(frame));
    entries.putInt(at(size++) + GRADE, life.stamps.grade(frame, now));
  }

  private void sortByCounting() {
    int[] nextRank = new int[RecencyStamps.GRADES + 1];
    for (int i = 0; i < size; i++) {
      nextRank[entries.getInt(at(i) + GRADE) + 1]++;
    }
    for (int grade = 1; grade < nextRank.length; grade++) {
      nextRank[grade] += nextRank[grade - 1];
    }
    for (int i = 0; i < size; i++) {
      entries.putInt(at(nextRank[entries.getInt(at(i) + GRADE)]++) + SOURCE, i);
    }
  }

  int size() {
    return size;
  }

  long key(int rank) {
    return entries.getLong(sourceOf(rank));
  }

  boolean wasReused(int rank) {
    return RecencyStamps.wasReused(entries.getInt(sourceOf(rank) + GRADE));
  }

  /** It is {@code NONE} until it is set. */
  int newSlot(int rank) {
    return entries.getInt(at(rank) + NEW_SLOT) - 1;
  }

  void setNewSlot(int rank, int slot) {
    entries.putInt(at(rank) + NEW_SLOT, slot + 1);
  }

  private long sourceOf(int rank) {
    return at(entries.getInt(at(rank) + SOURCE));
  }

  private static long at(int index) {
    return (long) index * ENTRY_BYTES;
  }

  @Override
  public void close() {
    entries.discard(0, at(capacity));
  }
}
