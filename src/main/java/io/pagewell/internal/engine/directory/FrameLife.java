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
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Takes frames through the states of {@link FrameState}, and keeps the table, the indexes and the
 * policy in step with them. Unless it says otherwise, a method needs the directory's lock. Where
 * one can run out of heap, that comes before it has changed anything.
 */
final class FrameLife {
  final Frames frames;
  final FreeFrames freeFrames;
  final FrameMarks newlyDirty = new FrameMarks();
  final RecencyStamps stamps;
  final Counters counters;

  volatile PoolConfig config;

  /** A reader that still has the table from before a resize finds what a stale entry would give. */
  volatile PageTable table;

  /** The index is the volume's number, which is the top of each of its keys. */
  volatile VolumePages[] volumes = {};

  Residency residency;
  Advisor advisor;

  /** While the table grows: its successor, which has the pages of the frames below the count. */
  @Nullable PageTable nextTable;

  int framesInNextTable;

  /** While the policy is replaced, no page is admitted and so none is evicted. */
  boolean frozen;

  /** The frames of the pages that were read ahead, oldest first. It never outgrows its size. */
  private final IntLinkedOpenHashSet ahead;

  private final AtomicInteger dirtyPages = new AtomicInteger();
  private int retiredDirtyPages;
  private long retiredPagesCleaned;
  private long pagesCleaned;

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
  }

  /** Needs no lock. */
  int dirtyPages() {
    return dirtyPages.get();
  }

  /** How many times a page has become clean. */
  long pagesCleaned() {
    return pagesCleaned;
  }

  long retiredPagesCleaned() {
    return retiredPagesCleaned;
  }

  boolean hasRetiredPages() {
    return retiredDirtyPages > 0;
  }

  /** Whether enough retired pages are dirty to be worth a round of write-back. */
  boolean hasRetiredBatch() {
    return retiredDirtyPages >= config.spareFrames() / 4;
  }

  /** The frames that are free beyond the reserve. */
  int spareFrames() {
    return freeFrames.count() - config.reserveFrames();
  }

  /** Needs no lock. */
  void wakeCleaners() {
    for (VolumePages volume : volumes) {
      volume.cleaner.run();
    }
  }

  private VolumePages volumeOf(int frame) {
    return volumes[VolumePages.numberOf(frames.key(frame))];
  }

  private long pageOf(int frame) {
    return VolumePages.pageOf(frames.key(frame));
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
    if (kind == Reservation.AHEAD) {
      state = FrameState.loadingAhead(state);
      ahead.add(frame);
    } else {
      state = FrameState.loading(state);
    }
    frames.unlatch(frame, kind == Reservation.ADMITTED ? admit(frame, state) : state);
    table.add(frame);
    if (nextTable != null && frame < framesInNextTable) {
      nextTable.add(frame);
    }
    run.add(frame);
  }

  /** What a page is to the policy while it loads. */
  enum Reservation {
    ADMITTED,
    BYPASSING,
    AHEAD
  }

  /** Drops the page read ahead longest ago if need be, and returns whether one more has room. */
  boolean makeRoomAhead() {
    if (ahead.size() >= config.aheadFrames()) {
      int oldest = ahead.firstInt();
      if (!FrameState.isLoading(frames.state(oldest))) {
        settle(oldest, FrameState.noLongerAhead(frames.latch(oldest)));
      }
    }
    return ahead.size() < config.aheadFrames() && spareFrames() > 0;
  }

  /** Shows the page of a latched frame to the policy, as a miss. Returns the new state. */
  long admit(int frame, long state) {
    int victim = residency.admit(frame);
    stamps.onAdmit(frame);
    if (victim != NONE) {
      evict(victim);
    }
    return FrameState.admitted(state);
  }

  void evict(int frame) {
    counters.add(Counter.EVICTIONS, 1);
    settle(frame, FrameState.evicted(frames.latch(frame)));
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
  long noteWrite(int frame, long state) {
    if (!FrameState.isDirty(state)) {
      newlyDirty.mark(frame);
      if (dirtyPages.incrementAndGet() == config.cleanFromPages()) {
        wakeCleaners();
      }
    }
    return FrameState.written(state);
  }

  /** Undoes {@link #noteWrite} under the same latch. A mark on a clean frame does no harm. */
  void cancelWrite(long state) {
    if (!FrameState.isDirty(state)) {
      dirtyPages.decrementAndGet();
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

  private void fileIfDirty(int frame, long state) {
    if (FrameState.isDirty(state)) {
      volumeOf(frame).dirty.add(pageOf(frame));
    }
    newlyDirty.unmark(frame);
  }

  /** The device has the data of this latched, dirty frame. */
  void markClean(int frame, long state, long syncEpoch) {
    leaveDirtyPages(frame);
    pagesCleaned++;
    frames.setSyncEpoch(frame, syncEpoch);
    settle(frame, FrameState.cleaned(state));
  }

  private void leaveDirtyPages(int frame) {
    volumeOf(frame).dirty.remove(pageOf(frame));
    dirtyPages.decrementAndGet();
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
      volumeOf(frame).retired.remove(pageOf(frame));
      retiredDirtyPages--;
      retiredPagesCleaned += FrameState.isDirty(state) ? 0 : 1;
    } else if (FrameState.isRetiredDirty(state) && !FrameState.isRetiredDirty(before)) {
      volumeOf(frame).noteRetired(pageOf(frame));
      retiredDirtyPages++;
      if (hasRetiredBatch()) {
        volumeOf(frame).hurryCleaner();
      }
    }
    if (FrameState.isMapped(state) && !FrameState.isNeeded(state)) {
      unmap(frame);
    }
    unlatchOrFree(frame, state);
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
    volume.forget(frames.syncEpoch(frame));
  }

  private void leaveNextTable(int frame) {
    if (nextTable != null && frame < framesInNextTable) {
      nextTable.remove(frame);
    }
  }
}
