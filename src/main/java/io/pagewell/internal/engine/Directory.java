package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.DIRTY;
import static io.pagewell.internal.engine.Frames.MAPPED;
import static io.pagewell.internal.engine.Frames.NONE;
import static io.pagewell.internal.engine.Frames.ONE_VERSION;
import static io.pagewell.internal.engine.Frames.RESIDENT;
import static io.pagewell.internal.engine.Frames.VALID;
import static io.pagewell.internal.engine.Frames.VERSION;
import static io.pagewell.internal.engine.Frames.VIEWS;
import static io.pagewell.internal.engine.Frames.has;

import io.pagewell.internal.policy.FreeSlots;
import io.pagewell.policy.ReplacementPolicy;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import it.unimi.dsi.fastutil.ints.IntOpenHashSet;
import it.unimi.dsi.fastutil.ints.IntSet;
import java.io.IOException;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;

/**
 * The life of a frame: free, loading, resident, retired, free again. Unless it says otherwise, a
 * method needs {@link #lock}.
 */
final class Directory {
  final ReentrantLock lock = new ReentrantLock();
  final Frames frames;
  final PageTable table;
  final DirtySet dirty;
  final Residency residency;
  final Counters counters;

  /** Signalled when a load ends, a frame or a dirty page goes, cleaning fails, or on close. */
  private final Condition changed = lock.newCondition();

  private final FreeSlots freeFrames;
  private final IntSet retiredDirty = new IntOpenHashSet();
  private final Wakeup cleaner;
  private final int reserveFrames;
  private final int retiredBatch;

  /** The last sync epoch of which the device holds a change that the cache could not repeat. */
  private long forgottenEpoch;

  private volatile boolean closed;

  Directory(EngineConfig config, ReplacementPolicy policy, Counters counters, Wakeup cleaner)
      throws IOException {
    this.counters = counters;
    this.cleaner = cleaner;
    frames = new Frames(config.frameCount());
    table = new PageTable(frames, config.frameCount());
    dirty = new DirtySet(frames, config, cleaner);
    residency = new Residency(policy, frames, config.capacityPages());
    freeFrames = new FreeSlots(config.frameCount());
    reserveFrames = config.reserveFrames();
    retiredBatch = config.spareFrames() / 4;
  }

  /** Needs no lock. */
  boolean isClosed() {
    return closed;
  }

  /** Needs no lock. */
  void checkOpen() throws IOException {
    if (closed) {
      throw Failures.closed();
    }
  }

  void markClosed() {
    closed = true;
    signal();
  }

  @SuppressWarnings("WaitNotInLoop") // Each caller has the loop.
  void await() {
    changed.awaitUninterruptibly();
  }

  void signal() {
    changed.signalAll();
  }

  /** Whether a frame is free beyond the reserve. */
  boolean hasSpareFrame() {
    return freeFrames.count() > reserveFrames;
  }

  boolean hasFreeFrame() {
    return freeFrames.count() > 0;
  }

  /** No frame from this number up has ever been used. */
  int framesEverUsed() {
    return freeFrames.highWaterMark();
  }

  /** Enters a page that is not in the table. The caller must publish or drop its frame. */
  int beginLoad(long page, boolean admit) {
    int frame = freeFrames.peek();
    int victim = admit ? residency.admit(frame, page) : NONE;
    freeFrames.take();
    frames.assign(frame, page);
    frames.unlatch(frame, frames.latch(frame) | MAPPED | (admit ? RESIDENT : 0));
    table.add(frame);
    evict(victim);
    return frame;
  }

  /** Ends a load. */
  void publish(int frame, boolean written) {
    long state = frames.latch(frame) | VALID;
    settle(frame, written ? markDirty(frame, state) : state);
  }

  /** Admits a retired page again, in the frame that it still has. */
  void readmit(int frame) {
    int victim = residency.admit(frame, frames.page(frame));
    settle(frame, frames.latch(frame) | RESIDENT);
    evict(victim);
  }

  private void evict(int victim) {
    if (victim != NONE) {
      counters.add(Counter.EVICTIONS, 1);
      settle(victim, frames.latch(victim) & ~RESIDENT);
    }
  }

  /** Needs the frame's latch, and no lock. Returns the new state. */
  long markDirty(int frame, long state) {
    if (!has(state, DIRTY)) {
      dirty.add(frame);
    }
    return state | DIRTY;
  }

  /**
   * Moves the page of a latched frame to a spare one, dirty and latched, and leaves the old frame
   * to its views.
   *
   * @return the new frame
   */
  int copyAwayFromViews(int frame, long state) {
    int copy = freeFrames.take();
    long copyState = frames.latch(copy) | (state & (MAPPED | VALID | RESIDENT)) | DIRTY;
    frames.assign(copy, frames.page(frame));
    frames.copyFrame(frame, copy);
    frames.unlatch(copy, copyState | Frames.LATCHED);
    if (has(state, DIRTY)) {
      dirty.move(frame, copy);
    } else {
      dirty.add(copy);
    }
    if (has(state, RESIDENT)) {
      residency.seat(copy, frames.slot(frame));
    }
    table.replace(frame, copy);
    settle(frame, state & ~(MAPPED | RESIDENT | DIRTY));
    return copy;
  }

  /** Forgets the pages of these frames. */
  void dropAll(IntList doomed, boolean dirtyToo) {
    IntList slots = new IntArrayList();
    for (int i = 0; i < doomed.size(); i++) {
      int frame = doomed.getInt(i);
      long state = frames.latch(frame);
      if (has(state, DIRTY) && !dirtyToo) {
        frames.unlatch(frame, state);
        continue;
      }
      if (has(state, DIRTY)) {
        dirty.remove(frame);
      }
      if (has(state, RESIDENT)) {
        slots.add(frames.slot(frame));
      }
      unmap(frame);
      settle(frame, state & ~(MAPPED | RESIDENT | DIRTY));
    }
    signal();
    // The policy comes last: if a user's own throws, no stale page is left behind.
    residency.removeAll(slots);
  }

  /** Unlatches a frame with a new state, and frees it if nothing needs it any more. */
  void settle(int frame, long state) {
    boolean loading = has(state, MAPPED) && !has(state, VALID);
    if (loading || has(state, RESIDENT | DIRTY | VIEWS)) {
      frames.unlatch(frame, state);
    } else {
      frames.unlatch(frame, (state & VERSION) + ONE_VERSION);
      if (has(state, MAPPED)) {
        unmap(frame);
      }
      freeFrames.release(frame);
      signal();
    }
    if (!has(state, DIRTY) || has(state, RESIDENT)) {
      retiredDirty.remove(frame);
    } else if (retiredDirty.add(frame) && hasRetiredBatch()) {
      cleaner.wake();
    }
  }

  private void unmap(int frame) {
    table.remove(frame);
    forget(frames.syncEpoch(frame));
  }

  /** Notes that the device got a change in this epoch which the cache could not make again. */
  void forget(long syncEpoch) {
    forgottenEpoch = Math.max(forgottenEpoch, syncEpoch);
  }

  long forgottenEpoch() {
    return forgottenEpoch;
  }

  /** Whether enough retired pages are dirty to be worth a round of write-back. */
  boolean hasRetiredBatch() {
    return retiredDirty.size() >= retiredBatch;
  }

  /** In ascending order. */
  long[] retiredDirtyPages() {
    return retiredDirty.intStream().mapToLong(frames::page).sorted().toArray();
  }
}
