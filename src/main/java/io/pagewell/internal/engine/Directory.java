package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.AHEAD;
import static io.pagewell.internal.engine.Frames.DIRTY;
import static io.pagewell.internal.engine.Frames.MAPPED;
import static io.pagewell.internal.engine.Frames.NONE;
import static io.pagewell.internal.engine.Frames.ONE_VERSION;
import static io.pagewell.internal.engine.Frames.RESIDENT;
import static io.pagewell.internal.engine.Frames.VALID;
import static io.pagewell.internal.engine.Frames.VERSION;
import static io.pagewell.internal.engine.Frames.VIEWS;
import static io.pagewell.internal.engine.Frames.has;

import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntLinkedOpenHashSet;
import it.unimi.dsi.fastutil.ints.IntList;
import it.unimi.dsi.fastutil.ints.IntOpenHashSet;
import it.unimi.dsi.fastutil.ints.IntSet;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;

/**
 * The life of a frame: free, loading, perhaps read ahead, resident, retired, free again. Unless it
 * says otherwise, a method needs {@link #lock}.
 */
final class Directory {
  private static final long SOON_MICROS = 200;

  final ReentrantLock lock = new ReentrantLock();
  final Frames frames;
  final DirtySet dirty;
  final Usage usage;
  final Counters counters;

  /** A reader that still has the table from before a resize finds what a stale entry would give. */
  volatile PageTable table;

  Residency residency;
  Advisor advisor;

  /** Signalled when a load ends, a frame or a dirty page goes, cleaning fails, or on close. */
  private final Condition changed = lock.newCondition();

  private final FramePool freeFrames;
  private final IntSet retiredDirty = new IntOpenHashSet();

  /** The frames whose {@code AHEAD} flag is set, oldest first. */
  private final IntLinkedOpenHashSet ahead = new IntLinkedOpenHashSet();

  private final Wakeup cleaner;
  private final int reserveFrames;
  private final int retiredBatch;

  /** The last sync epoch of which the device holds a change that the cache could not repeat. */
  private long forgottenEpoch;

  private long retiredPagesCleaned;

  private volatile EngineConfig config;
  private volatile boolean closed;

  Directory(EngineConfig config, Counters counters, Wakeup cleaner) throws IOException {
    this.config = config;
    this.counters = counters;
    this.cleaner = cleaner;
    frames = new Frames(config.frameCount());
    table = new PageTable(frames, config.frameCount());
    dirty = new DirtySet(frames, config, cleaner);
    usage = new Usage(frames, config.capacityPages());
    residency = new Residency(frames, config);
    advisor = new Advisor(config);
    freeFrames = new FramePool(frames, config.frameCount());
    reserveFrames = config.reserveFrames();
    retiredBatch = config.fixed().spareFrames() / 4;
  }

  /** Needs no lock. */
  EngineConfig config() {
    return config;
  }

  /** Takes the lock for one call. */
  <T> T locked(Supplier<T> call) {
    lock.lock();
    try {
      return call.get();
    } finally {
      lock.unlock();
    }
  }

  /** Takes the lock, unless something long such as a resize has it. */
  boolean tryLockSoon() {
    try {
      return lock.tryLock() || lock.tryLock(SOON_MICROS, TimeUnit.MICROSECONDS);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    }
  }

  /** All that can fail comes first, and leaves the cache as it was. */
  void configure(EngineConfig next) throws IOException {
    if (next.capacityPages() != config.capacityPages() || !next.policy().equals(config.policy())) {
      Residency successor = new Residency(frames, next);
      Advisor nextAdvisor = new Advisor(next);
      frames.growTo(next.frameCount());
      table = table.grownFor(next.frameCount());
      IntList evicted = successor.adopt(usage.ranking(framesEverUsed()), usage);
      residency = successor;
      advisor = nextAdvisor;
      evicted.forEach(this::evict);
      dirty.configure(next);
      usage.setCapacity(next.capacityPages());
      freeFrames.setLimit(next.frameCount(), reserveFrames);
    }
    config = next;
    cleaner.wake();
    signal();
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

  /** Takes as many surplus frames out of use as it can, and returns the first of those. */
  int limitFrames() {
    freeFrames.setLimit(config.frameCount(), reserveFrames);
    return freeFrames.limit();
  }

  /** Whether a frame is free beyond the reserve. */
  boolean hasSpareFrame() {
    return spareFrames() > 0;
  }

  int spareFrames() {
    return freeFrames.count() - reserveFrames;
  }

  boolean hasFreeFrame() {
    return freeFrames.count() > 0;
  }

  /** No frame from this number up has ever been used. */
  int framesEverUsed() {
    return freeFrames.everUsed();
  }

  /** Enters a page that is not in the table. The caller must publish or drop its frame. */
  int beginLoad(long page, boolean admit) {
    int victim = admit ? admit(freeFrames.peek(), page) : NONE;
    int frame = enter(page, admit ? RESIDENT : 0);
    evict(victim);
    return frame;
  }

  /** As {@link #beginLoad}, for a page that nobody has asked for. */
  int beginLoadAhead(long page) {
    int frame = enter(page, AHEAD);
    ahead.add(frame);
    return frame;
  }

  /** Drops the page read ahead longest ago if need be, and returns whether one more has room. */
  boolean makeRoomAhead() {
    if (ahead.size() >= config.aheadFrames() && has(frames.state(ahead.firstInt()), VALID)) {
      settle(ahead.firstInt(), frames.latch(ahead.firstInt()) & ~AHEAD);
    }
    return ahead.size() < config.aheadFrames() && hasSpareFrame();
  }

  private int enter(long page, long flags) {
    int frame = freeFrames.take();
    frames.assign(frame, page);
    frames.unlatch(frame, frames.latch(frame) | MAPPED | flags);
    table.add(frame);
    return frame;
  }

  private int admit(int frame, long page) {
    int victim = residency.admit(frame, page);
    usage.onAdmit(frame);
    return victim;
  }

  /** Ends a load. */
  void publish(int frame, boolean written) {
    long state = frames.latch(frame) | VALID;
    settle(frame, written ? markDirty(frame, state) : state);
  }

  /** Admits a page that is retired or was read ahead, in the frame that it has. */
  void readmit(int frame) {
    int victim = admit(frame, frames.page(frame));
    settle(frame, (frames.latch(frame) & ~AHEAD) | RESIDENT);
    evict(victim);
  }

  private void evict(int victim) {
    if (victim != NONE) {
      counters.add(Counter.EVICTIONS, 1);
      settle(victim, frames.latch(victim) & ~RESIDENT);
    }
  }

  /** Tells all that follows accesses, but the policy, of a hit on a resident frame. */
  void noteHit(int frame) {
    usage.onHit(frame);
    onAccess(frames.page(frame));
  }

  void onAccess(long page) {
    usage.onAccess();
    advisor.onAccess(page);
  }

  /** Needs the frame's latch, and no lock. Returns the new state. */
  long markDirty(int frame, long state) {
    if (!has(state, DIRTY)) {
      dirty.add(frame);
    }
    return state | DIRTY;
  }

  /**
   * Moves the page of a latched frame to a spare one, and leaves the old frame to its views.
   *
   * @return the new frame, latched
   */
  int move(int frame, long state) {
    int copy = freeFrames.take();
    long copyState = frames.latch(copy) | (state & (MAPPED | VALID | RESIDENT | DIRTY));
    frames.copyFrame(frame, copy);
    frames.unlatch(copy, copyState | Frames.LATCHED);
    if (has(state, DIRTY)) {
      dirty.move(frame, copy);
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
      settle(frame, state & ~(MAPPED | RESIDENT | DIRTY | AHEAD));
    }
    signal();
    // The policy comes last: if a user's own throws, no stale page is left behind.
    residency.removeAll(slots);
  }

  /** Unlatches a frame with a new state, and frees it if nothing needs it any more. */
  void settle(int frame, long state) {
    if (!has(state, AHEAD) && has(frames.state(frame), AHEAD)) {
      ahead.remove(frame);
    }
    if (Frames.isLoading(state) || has(state, RESIDENT | DIRTY | VIEWS | AHEAD)) {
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
      retiredPagesCleaned += retiredDirty.remove(frame) && !has(state, DIRTY) ? 1 : 0;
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

  long retiredPagesCleaned() {
    return retiredPagesCleaned;
  }

  /** In ascending order. */
  long[] retiredDirtyPages() {
    return retiredDirty.intStream().mapToLong(frames::page).sorted().toArray();
  }
}
