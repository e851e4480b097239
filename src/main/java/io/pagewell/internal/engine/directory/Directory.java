package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.advice.Advisor;
import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/** What all the volumes of a pool share. Any thread may call any method. */
public final class Directory {
  final FrameLife life;
  final Room room;
  final DirectoryLock lock;
  final HitLog hitLog;
  final Admission admission;
  final Runnable onPolicyFailure;
  private final Semaphore viewPermits;
  private final IntConsumer filer;
  private volatile boolean closed;

  /** Guarded by the lock. */
  private long reservedPages;

  /**
   * Makes an empty directory.
   *
   * @param onPolicyFailure is run under the lock, and must neither wait nor throw
   */
  public Directory(PoolConfig config, Counters counters, Runnable onPolicyFailure)
      throws IOException {
    this.onPolicyFailure = onPolicyFailure;
    life = new FrameLife(config, counters, onPolicyFailure);
    room = new Room(life);
    lock = new DirectoryLock(room);
    hitLog = new HitLog(life, lock);
    admission = new Admission(life, room);
    viewPermits = new Semaphore(maxViews());
    filer = life::fileIfDirty;
  }

  public PoolConfig config() {
    return life.config;
  }

  /**
   * Adds a volume with no pages.
   *
   * @param reservePages how many resident pages no other volume's miss may take from it
   */
  public VolumePages addVolume(long sizeBytes, long reservePages) throws IOException {
    lock.lock();
    try (lock) {
      checkReserves(life.config, reservePages);
      VolumePages volume = new VolumePages(this, life.volumes.nextNumber(), (int) reservePages);
      volume.checkFits(sizeBytes);
      volume.setSize(sizeBytes);
      life.volumes.add(volume);
      reservedPages += reservePages;
      return volume;
    }
  }

  /** Needs the lock. */
  void remove(VolumePages volume) {
    life.volumes.remove(volume);
    reservedPages -= volume.reservePages;
  }

  /** Throws if the volumes' reserves, with this many more pages, do not fit such a pool. */
  public void checkReserves(PoolConfig config, long morePages) {
    lock.lock();
    try (lock) {
      long pages = reservedPages + morePages;
      if (pages > config.maxReservedPages()) {
        throw new IllegalArgumentException(
            ("reserves of " + (Pages.start(pages) >> 10) + " KiB in all are more than three")
                + (" quarters of a cache of " + (Pages.start(config.capacityPages()) >> 10))
                + " KiB; reserve less, or choose a larger cache");
      }
    }
  }

  /** The figures of one moment. */
  public record Snapshot(
      Map<Counter, Long> counts, PoolConfig config, List<Advisor.Guess> advice) {}

  public Snapshot snapshot() {
    lock.lock();
    try (lock) {
      hitLog.drain();
      Map<Counter, Long> counts = life.counters.snapshot();
      counts.put(Counter.RESIDENT_PAGES, (long) life.residency.residentPages());
      counts.put(Counter.DIRTY_PAGES, (long) life.holdings.dirty.get());
      return new Snapshot(counts, life.config, life.advisor.guesses());
    }
  }

  /** As that, with one volume's counts. */
  public Snapshot snapshot(VolumePages volume) {
    lock.lock();
    try (lock) {
      hitLog.drain();
      Holdings own = volume.holdings;
      Map<Counter, Long> counts = volume.counters().snapshot();
      counts.merge(Counter.READ_HITS, own.readHits, Long::sum);
      counts.merge(Counter.WRITE_HITS, own.writeHits, Long::sum);
      counts.merge(Counter.DROPPED_HITS, own.droppedHits, Long::sum);
      counts.put(Counter.RESIDENT_PAGES, (long) own.resident);
      counts.put(Counter.DIRTY_PAGES, (long) own.dirty.get());
      return new Snapshot(counts, life.config, life.advisor.guesses());
    }
  }

  /** What the policy threw, if a plain stand-in has had to take its place. */
  public @Nullable Throwable policyFailure() {
    lock.lock();
    try (lock) {
      return life.residency.failure();
    }
  }

  /** Ends the pool's own jobs that wait for room. */
  public void close() {
    lock.lock();
    try (lock) {
      closed = true;
      room.wakeAll();
    }
  }

  public boolean isClosed() {
    return closed;
  }

  public void checkOpen() throws IOException {
    if (closed) {
      throw Failures.closed();
    }
  }

  /** Gives the frames' memory back. Every volume must be closed, with no job left. */
  public void discardMemory() {
    life.frames.discardData(0, Integer.MAX_VALUE);
  }

  /** Afterwards, each page that was dirty before the call and still is stands in its index. */
  void fileNewlyDirty() {
    for (int group = life.newlyDirty.nextGroup(0); group >= 0; ) {
      life.newlyDirty.collect(group, filer);
      group = life.newlyDirty.nextGroup(group + 1);
      if (group >= 0) {
        lock.pause();
      }
    }
  }

  /** Views may hold only half of the spare frames, so that a miss can always get one in the end. */
  private int maxViews() {
    return Math.min(life.config.spareFrames() / 2, FrameState.MAX_VIEWS);
  }

  void takeViewPermit() {
    if (!viewPermits.tryAcquire()) {
      throw new IllegalStateException(
          maxViews() + " views are open, which is the limit; close one first");
    }
  }

  void closeView(int frame) {
    if (frame != Frames.NONE) {
      Frames frames = life.frames;
      long state = frames.latch(frame);
      boolean resident = FrameState.isResident(state);
      frames.unlatch(frame, resident ? FrameState.viewClosed(state) : state);
      if (!resident) {
        // This may free the frame, which needs the lock, and the lock comes before the latch.
        lock.lock();
        try (lock) {
          life.settle(frame, FrameState.viewClosed(frames.latch(frame)));
        }
      }
    }
    viewPermits.release();
  }
}
