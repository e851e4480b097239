package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.directory.PageSet.NO_PAGE;
import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.util.Arrays;

/**
 * One volume's pages in the directory. Any thread may call any public method, and none waits for
 * anything but the lock. Those that can take long release it between short steps.
 */
public final class VolumePages {
  private static final long CLOSED = -1;
  private static final int DROPS_PER_STEP = 256;

  /** How {@link #advance} has dealt with the cursor's page. */
  public enum Outcome {
    /** The cursor has moved on, or is to be tried again at once. */
    SERVED,
    /** The run has frames for that page and perhaps the next ones, which the job is to fill. */
    RESERVED,
    /** The job is suspended, and is to try again when it is resumed. */
    WAITING
  }

  /** Every page that has a frame. */
  final PageSet cached = new PageSet();

  final Holdings holdings = new Holdings();
  final Quotas quotas;
  final Waiters waiters = new Waiters(this);
  final int reservePages;

  private final Directory directory;
  private final DirectoryLock lock;
  private final FrameLife life;
  private final Frames frames;
  private final Counters counters;
  private final Cleaning cleaning;
  private final DirtyPages dirty;
  private final OpenViews views;
  private final int number;

  // These two change under the lock.
  private volatile long sizeBytes;

  /** The size, or {@link #CLOSED}, so that a hit checks both with one read. */
  private volatile long servedBytes;

  VolumePages(Directory directory, int number, int reservePages) {
    this.directory = directory;
    this.number = number;
    this.reservePages = reservePages;
    lock = directory.lock;
    life = directory.life;
    frames = life.frames;
    counters = new Counters(life.counters);
    quotas = new Quotas(life, holdings);
    cleaning = new Cleaning(directory, this);
    dirty = new DirtyPages(directory, this);
    views = new OpenViews(directory, this);
  }

  public int number() {
    return number;
  }

  long keyOf(long page) {
    return Keys.firstOf(number) + page;
  }

  public long sizeBytes() {
    return sizeBytes;
  }

  public Counters counters() {
    return counters;
  }

  public DirtyPages dirty() {
    return dirty;
  }

  public OpenViews views() {
    return views;
  }

  public Cleaning cleaning() {
    return cleaning;
  }

  /** Needs the lock. */
  boolean isWithinReserve() {
    return holdings.resident <= reservePages;
  }

  public Frames frames() {
    return frames;
  }

  public HitPath newHitPath() {
    return new HitPath(this, life, directory.hitLog);
  }

  public boolean isClosed() {
    return servedBytes == CLOSED;
  }

  public void checkOpen() throws IOException {
    checkServes(0);
  }

  /** Whether it is open, and has not shrunk to below this size. */
  boolean serves(long endBytes) {
    return endBytes <= servedBytes;
  }

  public void checkServes(long endBytes) throws IOException {
    long served = servedBytes;
    if (endBytes > served) {
      throw served == CLOSED ? Failures.closed() : Failures.shrunk(served);
    }
  }

  /** No page becomes dirty after this, and the jobs that wait for room end. */
  public void close() {
    lock.lock();
    try (lock) {
      servedBytes = CLOSED;
      directory.room.wakeAll(this);
    }
  }

  /** After the close, with no job left: gives up its pages, dirty or not, and its number. */
  public void leave() {
    drop(0, Pages.startingFrom(sizeBytes), true, 0);
    lock.lock();
    try (lock) {
      directory.remove(this);
    }
  }

  /** The resident pages, best first. It works after close too. */
  public long[] residentPagesByWorth() throws IOException {
    try (Ranking ranking = Ranking.of(directory, this)) {
      long[] pages = new long[ranking.size()];
      Arrays.setAll(pages, rank -> Keys.pageOf(ranking.key(rank)));
      return pages;
    }
  }

  // The size

  /** Throws if the volume cannot have this size. */
  public void checkFits(long newSizeBytes) throws IOException {
    if (newSizeBytes > Keys.maxSizeBytes(number)) {
      throw new IOException("a store of 64 PiB or more needs a cache of its own");
    }
  }

  /**
   * The device has taken this size in this epoch. The caller has a claim on all from the page in
   * which the smaller of the two sizes ends. It never fails.
   */
  public void resize(long newSizeBytes, long syncEpoch) {
    long oldSizeBytes = sizeBytes;
    lock.lock();
    try (lock) {
      dirty.forget(syncEpoch);
      if (newSizeBytes > oldSizeBytes && Pages.within(oldSizeBytes) != 0) {
        zeroTail(oldSizeBytes);
      }
      setSize(newSizeBytes);
    }
    if (newSizeBytes < oldSizeBytes) {
      drop(Pages.startingFrom(newSizeBytes), Pages.startingFrom(oldSizeBytes), true, syncEpoch);
    }
  }

  /** A frame that is loading is left to its job, which fills it whole. */
  private void zeroTail(long fromBytes) {
    int frame = life.table.find(keyOf(Pages.containing(fromBytes)));
    if (frame != NONE && !FrameState.isLoading(frames.state(frame))) {
      long state = frames.latch(frame);
      frames.zeroTail(frame, Pages.within(fromBytes));
      frames.unlatch(frame, FrameState.padded(state));
    }
  }

  /** Needs the lock. */
  void setSize(long newSizeBytes) {
    sizeBytes = newSizeBytes;
    servedBytes = isClosed() ? CLOSED : newSizeBytes;
  }

  // Misses

  /** Takes a request on by one page, or by one run of missing pages. The run must be empty. */
  public Outcome advance(MissCursor cursor, FrameRun run, Job job) throws IOException {
    lock.lock();
    try (lock) {
      cursor.noteWoken(counters);
      checkServes(cursor.endBytes());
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
      long end = Math.min(endPage, Pages.startingFrom(sizeBytes));
      directory.admission.reserveAhead(this, firstPage, end, maxGapPages, run);
    }
  }

  /** Lets others use the run's frames, which now hold their pages and all that the cursor wrote. */
  public void publish(FrameRun run, MissCursor served) throws IOException {
    lock.lock();
    try (lock) {
      checkServes(served.access().writes() ? served.endBytes() : 0);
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
      dirty.forget(syncEpoch);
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
}
