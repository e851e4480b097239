package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.directory.PageSet.NO_PAGE;
import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.threads.Job;
import it.unimi.dsi.fastutil.longs.LongArrayList;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * One volume's pages in the directory. Any thread may call any public method, and none waits for
 * anything but the lock. Those that can take long release it between short steps.
 */
public final class VolumePages {
  /** A key is the volume's number, followed by the page in as many bits as any store needs. */
  private static final int PAGE_BITS = 51;

  private static final int DROPS_PER_STEP = 256;
  private static final int LISTED_PER_STEP = 4096;

  /** How {@link #advance} has dealt with the cursor's page. */
  public enum Outcome {
    /** The cursor has moved on. */
    SERVED,
    /** The run has frames for that page and perhaps the next ones, which the job is to fill. */
    RESERVED,
    /** The job is suspended, and is to try again when it is resumed. */
    WAITING
  }

  /** Every page that has a frame. */
  final PageSet cached;

  /** The dirty pages, but for those that only {@code newlyDirty} has so far. */
  final PageSet dirty;

  /** The dirty pages that the policy does not hold, whose frames misses will soon need. */
  final PageSet retired;

  /** Wakes the volume's cleaner, and never waits. */
  volatile Runnable cleaner = () -> {};

  private final Directory directory;
  private final DirectoryLock lock;
  private final FrameLife life;
  private final Frames frames;
  private final long firstKey;
  private final long sizeBytes;
  private volatile boolean closed;

  // Guarded by the lock.
  private boolean retiredIsIncomplete;
  private boolean cleanerIsHurried;

  /** The last sync epoch of which the device holds a change that the cache could not repeat. */
  private long forgottenEpoch;

  VolumePages(Directory directory, int number, long sizeBytes) {
    if (number >= 1 << (Long.SIZE - PAGE_BITS)) {
      throw new IllegalStateException("a pool can have " + number + " volumes at most");
    }
    this.directory = directory;
    this.sizeBytes = sizeBytes;
    lock = directory.lock;
    life = directory.life;
    frames = life.frames;
    firstKey = (long) number << PAGE_BITS;
    cached = new PageSet(Pages.startingFrom(sizeBytes));
    dirty = new PageSet(Pages.startingFrom(sizeBytes));
    retired = new PageSet(Pages.startingFrom(sizeBytes));
  }

  long keyOf(long page) {
    return firstKey + page;
  }

  static int numberOf(long key) {
    return (int) (key >>> PAGE_BITS);
  }

  static long pageOf(long key) {
    return key & ((1L << PAGE_BITS) - 1);
  }

  public long sizeBytes() {
    return sizeBytes;
  }

  public Frames frames() {
    return frames;
  }

  public HitPath newHitPath() {
    return new HitPath(this, life, directory.hitLog);
  }

  /** A pin that holds no frame yet. It must be released. */
  public Pin newPin() {
    return new Pin(directory, this);
  }

  public boolean isClosed() {
    return closed;
  }

  public void checkOpen() throws IOException {
    if (closed) {
      throw Failures.closed();
    }
  }

  /** No page becomes dirty after this, and the jobs that wait for room end. */
  public void close() {
    lock.lock();
    try (lock) {
      closed = true;
      directory.room.wakeAll();
    }
  }

  // Misses

  /** Takes a request on by one page, or by one run of missing pages. The run must be empty. */
  public Outcome advance(MissCursor cursor, FrameRun run, Job job) throws IOException {
    lock.lock();
    try (lock) {
      cursor.noteWoken(life.counters);
      checkOpen();
      directory.hitLog.drain();
      return directory.admission.advance(this, cursor, run, job);
    }
  }

  /** For a job that may have been woken for room and does not come for it: wakes the next. */
  public void leaveQueue() {
    lock.lock();
    lock.close();
  }

  /** Reserves frames for the range's first missing pages, if it has any and they have room. */
  public void reserveAhead(long firstPage, long endPage, int maxGapPages, FrameRun run)
      throws IOException {
    lock.lock();
    try (lock) {
      checkOpen();
      directory.admission.reserveAhead(this, firstPage, endPage, maxGapPages, run);
    }
  }

  /** Lets others use the run's frames, which now hold their pages and all that the cursor wrote. */
  public void publish(FrameRun run, MissCursor served) throws IOException {
    lock.lock();
    try (lock) {
      checkOpen();
      directory.admission.publish(this, run, served);
    }
  }

  /** Gives back the frames of a run, unless it is published. It never fails. */
  public void abandon(FrameRun run) {
    if (run.pages() > 0) {
      lock.lock();
      try (lock) {
        directory.admission.abandon(this, run);
      }
    }
  }

  /**
   * Forgets the pages of a range that the device has erased in this epoch, under the caller's
   * claim. It never fails. A page that is loading stays: its load waits for the claim, or its write
   * comes after the erasure.
   */
  public void drop(long firstPage, long endPage, boolean dirtyToo, long syncEpoch) {
    lock.lock();
    try (lock) {
      forget(syncEpoch);
      directory.hitLog.drain();
      long page = cached.first(firstPage, endPage);
      for (int count = 1; page != NO_PAGE; count++) {
        int frame = life.table.find(keyOf(page));
        long state = frames.latch(frame);
        if (FrameState.isLoading(state) || (FrameState.isDirty(state) && !dirtyToo)) {
          frames.unlatch(frame, state);
        } else {
          life.drop(frame, state);
        }
        if (count % DROPS_PER_STEP == 0) {
          lock.pause();
        }
        page = cached.first(page + 1, endPage);
      }
      life.advisor.onErase(keyOf(firstPage), keyOf(endPage));
    }
  }

  // Write-back

  public int dirtyPagesInPool() {
    return life.dirtyPages();
  }

  /**
   * In ascending order and up to a number, the pages of the range that are dirty throughout this
   * call, and perhaps some that are for a part of it.
   */
  public LongArrayList dirtyPages(long firstPage, long endPage, int maxPages) {
    lock.lock();
    try (lock) {
      directory.fileNewlyDirty();
      return list(dirty, firstPage, endPage, maxPages);
    }
  }

  /** As {@link #dirtyPages}, for those that the policy has evicted. */
  public LongArrayList retiredPages(int maxPages) {
    lock.lock();
    try (lock) {
      return list(retired, 0, Long.MAX_VALUE, maxPages);
    }
  }

  private LongArrayList list(PageSet set, long firstPage, long endPage, int maxPages) {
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
    long key = keyOf(run.firstPage + index);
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
      // In the order of memory, which is many times as fast as that of the index.
      for (int frame = 0; frame < life.freeFrames.everUsed(); frame++) {
        if (frames.syncEpoch(frame) > syncedEpoch
            && FrameState.isMapped(frames.state(frame))
            && numberOf(frames.key(frame)) == numberOf(firstKey)) {
          life.settle(frame, life.noteWrite(frame, frames.latch(frame)));
        }
      }
      return forgottenEpoch <= syncedEpoch;
    }
  }

  /** Notes that the device got a change in this epoch which the cache could not make again. */
  void forget(long syncEpoch) {
    forgottenEpoch = Math.max(forgottenEpoch, syncEpoch);
  }

  // The cleaner

  public void setCleaner(Runnable wake) {
    cleaner = wake;
  }

  /** Wakes the cleaner, unless it has yet to look at {@link #pressure} since the last time. */
  void hurryCleaner() {
    if (!cleanerIsHurried) {
      cleanerIsHurried = true;
      cleaner.run();
    }
  }

  void noteRetired(long page) {
    try {
      retired.add(page);
    } catch (OutOfMemoryError e) {
      retiredIsIncomplete = true;
    }
  }

  /**
   * What calls for write-back.
   *
   * @param any whether any page of the pool is dirty
   * @param many whether a sweep over all dirty pages is due for their number
   * @param retired whether the retired pages are due
   * @param waiters whether requests wait for room
   */
  public record Pressure(boolean any, boolean many, boolean retired, boolean waiters) {}

  public Pressure pressure() {
    lock.lock();
    try (lock) {
      cleanerIsHurried = false;
      retiredIsIncomplete &= life.hasRetiredPages();
      boolean waiters = directory.room.hasWaiters();
      return new Pressure(
          life.dirtyPages() > 0,
          life.dirtyPages() >= life.config.cleanFromPages() || retiredIsIncomplete,
          life.hasRetiredBatch() || waiters,
          waiters);
    }
  }

  /** To be called before a round of the cleaner's picks its pages. Returns its number. */
  public long beginRound() {
    lock.lock();
    try (lock) {
      return directory.room.beginRound();
    }
  }

  /** Tells the requests that wait for room how a round has fared. */
  public void endRound(long round, @Nullable Throwable failure) {
    lock.lock();
    try (lock) {
      directory.room.endRound(round, failure);
    }
  }
}
