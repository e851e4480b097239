package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.advice.Advisor;
import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.frame.FrameMarks;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import io.pagewell.internal.engine.frame.FreeFrames;
import io.pagewell.internal.engine.frame.PageTable;
import it.unimi.dsi.fastutil.ints.IntLinkedOpenHashSet;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Takes frames through the states of {@link FrameState}, and keeps the table, the indexes and the
 * policy in step with them. Unless it says otherwise, a method needs the directory's lock. Where
 * one can run out of heap, that comes before it has changed anything.
 */
final class FrameLife {
  /** So often the policy is asked again before a page is shed in place of a reserved one. */
  private static final int RESERVE_TRIES = 8;

  final Frames frames;
  final FreeFrames freeFrames;
  final FrameMarks newlyDirty = new FrameMarks();
  final RecencyStamps stamps;
  final Counters counters;
  final Volumes volumes = new Volumes();
  final Holdings holdings = new Holdings();

  volatile PoolConfig config;

  /** A reader that still has the table from before a resize finds what a stale entry would give. */
  volatile PageTable table;

  Residency residency;
  Advisor advisor;

  /** While the table grows: its successor, which has the pages of the frames below the count. */
  @Nullable PageTable nextTable;

  int framesInNextTable;

  /** While the policy is replaced, no page is admitted and so none is evicted. */
  boolean frozen;

  /**
   * The frames of the pages that have been read ahead, oldest first. It never outgrows its size.
   */
  private final IntLinkedOpenHashSet ahead;

  private final Shedder shedder;

  /** The dirty pages that stand in their volumes' indexes. It is read without the lock too. */
  private volatile int filedPages;

  FrameLife(PoolConfig config, Counters counters, Runnable onPolicyFailure) throws IOException {
    this.config = config;
    this.counters = counters;
    frames = new Frames(config.frameCount());
    freeFrames = new FreeFrames(frames, config.frameCount());
    newlyDirty.growTo(config.frameCount());
    table = new PageTable(frames, config.frameCount());
    stamps = new RecencyStamps(frames, config.capacityPages());
    residency = new Residency(frames, config, onPolicyFailure);
    advisor = new Advisor(config);
    ahead = new IntLinkedOpenHashSet(config.aheadFrames() + 1);
    shedder = new Shedder(this);
  }

  /** About how many dirty pages the next listing has to file first. Needs no lock. */
  int unfiledPages() {
    return holdings.dirty.get() - filedPages;
  }

  /** Whether enough retired pages are dirty to be worth a round of write-back. */
  boolean hasRetiredBatch() {
    return holdings.retiredDirty >= config.retiredBatchPages();
  }

  /** The frames that are free beyond the reserve. */
  int spareFrames() {
    return freeFrames.count() - config.reserveFrames();
  }

  VolumePages volumeOf(int frame) {
    return volumes.ownerOf(frames.key(frame));
  }

  private long pageOf(int frame) {
    return Keys.pageOf(frames.key(frame));
  }

  /**
   * Gives a free frame to the page after the run's last, which must not be in the table. This is
   * the one way to reserve a frame. The caller must publish the run, or abandon it.
   */
  void reserve(VolumePages volume, FrameRun run, Reservation kind) {
    long page = run.endPage();
    volume.cached.add(page);
    int frame = freeFrames.take();
    long state = frames.latch(frame);
    frames.assign(frame, volume.keyOf(page));
    state = kind == Reservation.AHEAD ? FrameState.loadingAhead(state) : FrameState.loading(state);
    countLoad(volume, state, 1);
    frames.unlatch(frame, kind == Reservation.ADMITTED ? admit(frame, state) : state);
    table.add(frame);
    if (nextTable != null && frame < framesInNextTable) {
      nextTable.add(frame);
    }
    run.add(frame);
  }

  private void countLoad(VolumePages volume, long state, int change) {
    if (FrameState.isAhead(state)) {
      volume.holdings.loadingAhead += change;
      holdings.loadingAhead += change;
    } else {
      volume.holdings.loading += change;
      holdings.loading += change;
    }
  }

  /** The latched frame has its page's data. Returns the new state. */
  long endLoad(VolumePages volume, int frame, long state) {
    countLoad(volume, state, -1);
    if (FrameState.isAhead(state)) {
      ahead.add(frame);
    }
    return FrameState.loaded(state);
  }

  /** What a page is to the policy while it loads. */
  enum Reservation {
    ADMITTED,
    BYPASSING,
    AHEAD
  }

  /** Drops the page read ahead longest ago if need be, and returns whether one more may be. */
  boolean makeRoomAhead() {
    if (ahead.size() + holdings.loadingAhead >= config.aheadFrames() && !ahead.isEmpty()) {
      int oldest = ahead.firstInt();
      settle(oldest, FrameState.noLongerAhead(frames.latch(oldest)));
    }
    return ahead.size() + holdings.loadingAhead < config.aheadFrames();
  }

  /**
   * Shows the page of a latched frame to the policy, as a miss. Returns the new state.
   *
   * <p>A victim that lies in another volume's reserve is admitted again, as if it had been read.
   * The policy then names another, which may be the new page itself.
   */
  long admit(int frame, long state) {
    VolumePages volume = volumeOf(frame);
    int victim = residency.admit(frame);
    stamps.onAdmit(frame);
    for (int tries = 1; tries <= 2 * RESERVE_TRIES && isReserved(victim, volume); tries++) {
      int other = tries < RESERVE_TRIES ? NONE : shedder.pickUnreserved(frame);
      if (other != NONE) {
        residency.remove(other);
        evict(other, frames.latch(other));
      }
      victim = residency.admit(victim);
    }
    if (victim == frame) {
      return FrameState.noLongerAhead(state);
    } else if (victim != NONE) {
      evict(victim, frames.latch(victim));
    }
    volume.holdings.resident++;
    return FrameState.admitted(state);
  }

  private boolean isReserved(int victim, VolumePages newcomer) {
    return victim != NONE
        && config.shared()
        && !volumeOf(victim).equals(newcomer)
        && volumeOf(victim).isWithinReserve();
  }

  /** The policy no longer holds the page of this latched frame. */
  void evict(int frame, long state) {
    VolumePages volume = volumeOf(frame);
    volume.counters().add(Counter.EVICTIONS, 1);
    volume.holdings.resident--;
    settle(frame, FrameState.evicted(state));
  }

  /** Frees the frame of a clean page, past the policy. Returns false if it finds none. */
  boolean shed() {
    for (int frame; (frame = shedder.pickClean()) != NONE; ) {
      long state = frames.latch(frame);
      // A write hit or a view may have come first.
      if (shedder.freesItsFrame(frame, state)) {
        residency.remove(frame);
        evict(frame, state);
        return true;
      }
      frames.unlatch(frame, state);
    }
    return false;
  }

  /** Tells all that follows accesses, but the policy, of a hit on a resident frame. */
  void noteHit(int frame) {
    stamps.onHit(frame);
    noteAccess(frames.key(frame));
  }

  void noteAccess(long key) {
    stamps.onAccess();
    advisor.onAccess(key);
  }

  /**
   * Needs the frame's latch, and no lock. It comes before the write, and returns the state after.
   */
  long noteWrite(VolumePages volume, int frame, long state) {
    if (!FrameState.isDirty(state)) {
      newlyDirty.mark(frame);
      holdings.dirty.incrementAndGet();
      volume.cleaning().onDirtyPages(volume.holdings.dirty.incrementAndGet());
    }
    return FrameState.written(state);
  }

  /** Undoes {@link #noteWrite} under the same latch. A mark on a clean frame does no harm. */
  void cancelWrite(VolumePages volume, long state) {
    if (!FrameState.isDirty(state)) {
      volume.holdings.dirty.decrementAndGet();
      holdings.dirty.decrementAndGet();
    }
  }

  /** Enters the page of a marked frame in its volume's index of dirty pages. */
  void fileIfDirty(int frame) {
    long state = frames.latch(frame);
    try {
      fileIfDirty(frame, state);
    } finally {
      frames.unlatch(frame, state);
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Under the lock.
  private void fileIfDirty(int frame, long state) {
    if (FrameState.isDirty(state)) {
      PageSet index = volumeOf(frame).dirty().filed;
      int before = index.size();
      index.add(pageOf(frame));
      filedPages += index.size() - before;
    }
    newlyDirty.unmark(frame);
  }

  /** The device has the data of this latched, dirty frame. */
  void markClean(int frame, long state, long syncEpoch) {
    leaveDirtyPages(frame);
    volumeOf(frame).holdings.cleaned++;
    holdings.cleaned++;
    frames.setSyncEpoch(frame, syncEpoch);
    settle(frame, FrameState.cleaned(state));
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Under the lock.
  private void leaveDirtyPages(int frame) {
    VolumePages volume = volumeOf(frame);
    int before = volume.dirty().filed.size();
    volume.dirty().filed.remove(pageOf(frame));
    filedPages += volume.dirty().filed.size() - before;
    volume.holdings.dirty.decrementAndGet();
    holdings.dirty.decrementAndGet();
  }

  /** Moves a valid page to a spare frame, which it returns, and leaves the old one to its views. */
  int move(int frame) {
    long state = frames.latch(frame);
    try {
      // A mark cannot move with the page: a flush that is collecting marks could miss it in both.
      fileIfDirty(frame, state);
    } catch (OutOfMemoryError e) {
      frames.unlatch(frame, state);
      throw e;
    }
    int copy = freeFrames.take();
    long copyState = FrameState.movedIn(frames.latch(copy), state);
    frames.copyFrame(frame, copy);
    if (FrameState.isResident(state)) {
      residency.replace(frame, copy);
    }
    table.replace(frame, copy);
    leaveNextTable(frame);
    if (nextTable != null && copy < framesInNextTable) {
      nextTable.add(copy);
    }
    frames.unlatch(copy, copyState);
    unlatchOrFree(frame, FrameState.dropped(state));
    return copy;
  }

  /** Forgets the page of a latched frame, dirty or not. */
  void drop(int frame, long state) {
    if (FrameState.isDirty(state)) {
      leaveDirtyPages(frame);
    }
    if (FrameState.isResident(state)) {
      residency.remove(frame);
      volumeOf(frame).holdings.resident--;
    }
    if (FrameState.isLoading(state)) {
      countLoad(volumeOf(frame), state, -1);
    }
    unmap(frame);
    settle(frame, FrameState.dropped(state));
  }

  /** Unlatches a frame with a new state, and frees it if nothing needs it any more. */
  void settle(int frame, long state) {
    long before = frames.state(frame);
    if (FrameState.isAhead(before) && !FrameState.isAhead(state)) {
      ahead.remove(frame);
    }
    if (FrameState.isRetiredDirty(before) && !FrameState.isRetiredDirty(state)) {
      volumeOf(frame).dirty().retired.remove(pageOf(frame));
      countRetired(volumeOf(frame), -1, FrameState.isDirty(state) ? 0 : 1);
    } else if (FrameState.isRetiredDirty(state) && !FrameState.isRetiredDirty(before)) {
      VolumePages volume = volumeOf(frame);
      volume.dirty().noteRetired(pageOf(frame));
      countRetired(volume, 1, 0);
      if (hasRetiredBatch()) {
        volume.cleaning().hurry();
      }
    }
    if (FrameState.isMapped(state) && !FrameState.isNeeded(state)) {
      unmap(frame);
    }
    unlatchOrFree(frame, state);
  }

  private void countRetired(VolumePages volume, int change, int cleaned) {
    volume.holdings.retiredDirty += change;
    volume.holdings.retiredCleaned += cleaned;
    holdings.retiredDirty += change;
    holdings.retiredCleaned += cleaned;
  }

  private void unlatchOrFree(int frame, long state) {
    if (FrameState.isNeeded(state)) {
      frames.unlatch(frame, state);
    } else {
      frames.unlatch(frame, FrameState.freed(state));
      freeFrames.release(frame);
    }
  }

  private void unmap(int frame) {
    table.remove(frame);
    leaveNextTable(frame);
    VolumePages volume = volumeOf(frame);
    volume.cached.remove(pageOf(frame));
    volume.dirty().forget(frames.syncEpoch(frame));
  }

  private void leaveNextTable(int frame) {
    if (nextTable != null && frame < framesInNextTable) {
      nextTable.remove(frame);
    }
  }
}
