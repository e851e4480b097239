package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.directory.PageSet.NO_PAGE;
import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import it.unimi.dsi.fastutil.longs.LongArrayList;
import java.nio.ByteBuffer;

/**
 * One volume's dirty pages, as write-back sees them: it lists them, copies them out and marks them
 * clean. Any thread may call any public method, and none waits for anything but the lock.
 */
public final class DirtyPages {
  private static final int LISTED_PER_STEP = 4096;

  /** So many frames can be checked in the order of memory in the time of one look-up. */
  private static final int FRAMES_PER_LOOK_UP = 16;

  /** The dirty pages, but for those that only {@code newlyDirty} has so far. */
  final PageSet filed = new PageSet();

  /** The dirty pages that the policy does not hold, whose frames misses will soon need. */
  final PageSet retired = new PageSet();

  private final Directory directory;
  private final VolumePages volume;
  private final DirectoryLock lock;
  private final FrameLife life;
  private final Frames frames;

  /**
   * The last sync epoch of which the device holds a change that the cache could not repeat. Guarded
   * by the lock.
   */
  private long forgottenEpoch;

  DirtyPages(Directory directory, VolumePages volume) {
    this.directory = directory;
    this.volume = volume;
    lock = directory.lock;
    life = directory.life;
    frames = life.frames;
  }

  /** About how many pages a listing of all the dirty ones has to deal with. */
  public int pagesToList() {
    return Math.max(volume.holdings.dirty.get(), life.unfiledPages());
  }

  /**
   * In ascending order and up to a number, the pages of the range that are dirty throughout this
   * call, and perhaps some that are for a part of it.
   */
  public LongArrayList list(long firstPage, long endPage, int maxPages) {
    lock.lock();
    try (lock) {
      directory.fileNewlyDirty();
      return copy(filed, firstPage, endPage, maxPages);
    }
  }

  /** As {@link #list}, for those that the policy has evicted. */
  public LongArrayList listRetired(int maxPages) {
    lock.lock();
    try (lock) {
      return copy(retired, 0, Long.MAX_VALUE, maxPages);
    }
  }

  private LongArrayList copy(PageSet set, long firstPage, long endPage, int maxPages) {
    LongArrayList pages = new LongArrayList();
    for (long page = set.first(firstPage, endPage);
        page != NO_PAGE && pages.size() < maxPages;
        page = set.first(page + 1, endPage)) {
      pages.add(page);
      if (pages.size() % LISTED_PER_STEP == 0) {
        lock.close();
        try {
          // Growing a long list takes milliseconds, so it is done without the lock.
          pages.ensureCapacity(Integer.highestOneBit(pages.size() + LISTED_PER_STEP) << 1);
        } finally {
          lock.lock();
        }
        lock.pause();
      }
    }
    return pages;
  }

  /** Copies a page of the run into its place in the buffer, if it is dirty. Needs a claim on it. */
  public boolean copyIfDirty(DirtyRun run, int index, ByteBuffer buffer) {
    // Only the lock makes a "no" certain, but a "yes" needs none, so runs are copied in parallel.
    if (tryCopy(run, index, buffer)) {
      return true;
    }
    lock.lock();
    try (lock) {
      return tryCopy(run, index, buffer);
    }
  }

  private boolean tryCopy(DirtyRun run, int index, ByteBuffer buffer) {
    long key = volume.keyOf(run.firstPage + index);
    int frame = life.table.find(key);
    if (frame == NONE) {
      return false;
    }
    long state = frames.latch(frame);
    boolean found = FrameState.isDirty(state) && frames.key(frame) == key;
    try {
      if (found) {
        frames.copyOut(frame, 0, buffer, index * Pages.BYTES, Pages.BYTES);
      }
    } finally {
      frames.unlatch(frame, state);
    }
    run.frames[index] = frame;
    run.states[index] = state;
    return found;
  }

  /** The device has these copied pages of the run, from a write that ended in this epoch. */
  public void markClean(DirtyRun run, int start, int end, long syncEpoch) {
    lock.lock();
    try (lock) {
      for (int i = start; i < end; i++) {
        int frame = run.frames[i];
        long state = frames.latch(frame);
        // A page that was written meanwhile stays dirty: the device has only the older data.
        if (FrameState.isDirty(state) && FrameState.sameVersion(state, run.states[i])) {
          life.markClean(frame, state, syncEpoch);
        } else {
          frames.unlatch(frame, state);
        }
      }
    }
  }

  /**
   * After a failed sync, under a claim on the whole volume: makes each page dirty again that went
   * to the device after this epoch. It is one long step, since no such page may leave meanwhile.
   *
   * @return whether the cache still had them all
   */
  public boolean dirtyAgainAfter(long syncedEpoch) {
    lock.lock();
    try (lock) {
      if (volume.cached.size() < life.freeFrames.everUsed() / FRAMES_PER_LOOK_UP) {
        for (long page = volume.cached.first(0, Long.MAX_VALUE);
            page != NO_PAGE;
            page = volume.cached.first(page + 1, Long.MAX_VALUE)) {
          dirtyAgainAfter(syncedEpoch, life.table.find(volume.keyOf(page)));
        }
      } else {
        for (int frame = 0; frame < life.freeFrames.everUsed(); frame++) {
          dirtyAgainAfter(syncedEpoch, frame);
        }
      }
      return forgottenEpoch <= syncedEpoch;
    }
  }

  private void dirtyAgainAfter(long syncedEpoch, int frame) {
    if (frames.syncEpoch(frame) > syncedEpoch
        && FrameState.isMapped(frames.state(frame))
        && Keys.numberOf(frames.key(frame)) == volume.number()) {
      life.settle(frame, life.noteWrite(volume, frame, frames.latch(frame)));
    }
  }

  /** Notes that the device got a change in this epoch which the cache could not make again. */
  void forget(long syncEpoch) {
    forgottenEpoch = Math.max(forgottenEpoch, syncEpoch);
  }

  void noteRetired(long page) {
    try {
      retired.add(page);
    } catch (OutOfMemoryError e) {
      // A sweep finds the page all the same.
      volume.cleaning().askForSweep();
    }
  }
}
