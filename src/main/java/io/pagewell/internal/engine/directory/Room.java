package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.WaitQueue;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Queues the jobs that wait for a frame, for room in a quota or for another's load, and fails them
 * when write-back cannot make room. Every method needs the directory's lock.
 *
 * <p>Each volume has queues of its own, so none waits behind another. Each release of the lock
 * wakes a queue's first job if there is room for it. That job takes the lock to try again, and so
 * wakes the next.
 */
final class Room {
  private static final int LOAD_QUEUES = 64;
  private static final long SWEEP_REQUEST_NANOS = 50_000_000;

  private final FrameLife life;

  /** Its progress is that of all volumes together. */
  private final Waiters ofPool = new Waiters(null);

  private final WaitQueue thawWaiters = new WaitQueue();

  /** By the place of the page that is loading, so that a load's end wakes few others. */
  private final WaitQueue[] loadWaiters = new WaitQueue[LOAD_QUEUES];

  private @Nullable Waiters firstListed;
  private long begunRounds;
  private long loadsEnded;

  /** What {@link #progress} was when no page could be shed. Until it moves, none is looked for. */
  private long shedFailedAt = -1;

  private long sweepsAskedNanos = System.nanoTime() - SWEEP_REQUEST_NANOS;

  Room(FrameLife life) {
    this.life = life;
    Arrays.setAll(loadWaiters, i -> new WaitQueue());
  }

  /** Others leave the last spare frames to reads, which then do not queue behind a flood. */
  boolean hasFrameFor(boolean read) {
    return life.spareFrames() > (read ? 0 : life.config.spareFrames() / 8);
  }

  /**
   * Whether the volume may take a free frame now. If other volumes hold the spare frames, a clean
   * page makes way, so that this one need not wait for their stores.
   */
  boolean makeFrameFor(VolumePages volume, boolean read) {
    if (hasFrameFor(read)) {
      return true;
    } else if (!mayShedFor(volume)) {
      return false;
    } else if (life.shed()) {
      return true;
    }
    shedFailedAt = progress();
    return false;
  }

  private boolean mayShedFor(@Nullable VolumePages volume) {
    return volume != null
        && life.volumes.count() > 1
        && !volume.quotas.hasBacklog()
        && shedFailedAt != progress();
  }

  private long progress() {
    return life.holdings.cleaned + loadsEnded;
  }

  /** While the pages that hold the spare frames cannot be written, reads borrow the reserve. */
  boolean canLendReserve(VolumePages volume) {
    return frameProgressFor(volume).failure != null && life.freeFrames.count() > 0;
  }

  /** Whose write-back the volume waits for when it gets no frame: its own, or anybody's. */
  private CleaningProgress frameProgressFor(@Nullable VolumePages volume) {
    return (volume != null && volume.quotas.hasBacklog() ? volume.waiters : ofPool).spareFrames;
  }

  boolean waitsForCleaner(VolumePages volume) {
    return volume.waiters.waitForCleaner() || ofPool.waitForCleaner();
  }

  void awaitLoad(long key, Job job) {
    loadQueue(key).add(job);
  }

  void onLoadEnd(long firstKey, long lastKey) {
    loadsEnded++;
    loadQueue(firstKey).wakeAll();
    loadQueue(lastKey).wakeAll();
  }

  /** A run is never longer than one queue's stretch, so it touches two at most. */
  private WaitQueue loadQueue(long key) {
    return loadWaiters[(int) (((key >>> 8) + Keys.numberOf(key)) % LOAD_QUEUES)];
  }

  void awaitThaw(Job job) {
    thawWaiters.add(job);
  }

  void awaitLoadRoom(VolumePages volume, Job job) {
    list(volume.waiters).forLoadRoom.add(job);
  }

  void awaitFrameForRead(VolumePages volume, RoomWait wait, Job job) {
    wait.noteStalled(volume.counters());
    list(volume.waiters).readers.add(job);
    hurryForFrames(volume);
  }

  void awaitFrame(VolumePages volume, RoomWait wait, Job job) throws IOException {
    failIfStuck(frameProgressFor(volume), wait);
    wait.noteStalled(volume.counters());
    list(volume.waiters).forFrame.add(job);
    hurryForFrames(volume);
  }

  /** For a job of the pool's own. */
  void awaitFrame(RoomWait wait, Job job) throws IOException {
    failIfStuck(ofPool.spareFrames, wait);
    wait.noteStalled(life.counters);
    list(ofPool).forFrame.add(job);
    life.volumes.hurryCleaners();
  }

  private void hurryForFrames(VolumePages volume) {
    if (volume.quotas.hasBacklog() || life.volumes.count() == 1) {
      volume.cleaning().hurry();
    } else {
      life.volumes.askForSweeps();
    }
  }

  void awaitDirtyRoom(VolumePages volume, RoomWait wait, Job job) throws IOException {
    failIfStuck(volume.waiters.dirtyRoom, wait);
    wait.noteStalled(volume.counters());
    list(volume.waiters).forDirtyRoom.add(job);
    volume.cleaning().hurry();
    // Many idle files, each below its own quota, must not leave a busy one with next to none.
    if (volume.holdings.dirty.get() < life.config.dirtyLimitPages() / 16
        && System.nanoTime() - sweepsAskedNanos >= SWEEP_REQUEST_NANOS) {
      sweepsAskedNanos = System.nanoTime();
      life.volumes.askForSweeps();
    }
  }

  /**
   * A job gives up after two rounds in vain, of which one began after its wait did. An earlier one
   * did not see the pages that fill the cache, and the device may have recovered since.
   */
  private void failIfStuck(CleaningProgress progress, RoomWait wait) throws IOException {
    if (!progress.equals(wait.progress) || progress.fruitfulRounds != wait.fruitfulRounds) {
      wait.progress = progress;
      wait.fruitfulRounds = progress.fruitfulRounds;
      wait.failedRounds = progress.failedRounds;
      wait.begunRounds = begunRounds;
    } else if (progress.failure != null
        && progress.failedRounds - wait.failedRounds >= 2
        && progress.lastFailedRound > wait.begunRounds) {
      throw Failures.because(
          "the cache is full of data that cannot be written back: ", progress.failure);
    }
  }

  private Waiters list(Waiters waiters) {
    if (!waiters.listed) {
      waiters.listed = true;
      waiters.next = firstListed;
      firstListed = waiters;
    }
    return waiters;
  }

  /** Returns the round's number. */
  long beginRound() {
    return ++begunRounds;
  }

  void endRound(VolumePages volume, long round, @Nullable Throwable failure) {
    volume.waiters.dirtyRoom.onRound(round, volume.holdings.cleaned, failure);
    volume.waiters.spareFrames.onRound(round, volume.holdings.retiredCleaned, failure);
    ofPool.spareFrames.onRound(round, life.holdings.retiredCleaned, failure);
    if (failure == null) {
      return;
    }
    volume.waiters.forFrame.wakeAll();
    volume.waiters.forDirtyRoom.wakeAll();
    for (Waiters each = firstListed; each != null; each = each.next) {
      if (frameProgressFor(each.volume).equals(ofPool.spareFrames)) {
        each.forFrame.wakeAll();
      }
    }
  }

  void passOn() {
    Waiters before = null;
    for (Waiters each = firstListed; each != null; each = each.next) {
      passOn(each);
      each.listed = each.waitForCleaner() || !each.forLoadRoom.isEmpty();
      if (each.listed) {
        before = each;
      } else if (before == null) {
        firstListed = each.next;
      } else {
        before.next = each.next;
      }
    }
  }

  private void passOn(Waiters waiters) {
    VolumePages volume = waiters.volume;
    if (!waiters.forFrame.isEmpty() && (hasFrameFor(false) || mayShedFor(volume))) {
      waiters.forFrame.wakeFirst();
    }
    if (volume == null) {
      return;
    }
    if (!waiters.readers.isEmpty()
        && (hasFrameFor(true) || mayShedFor(volume) || canLendReserve(volume))) {
      waiters.readers.wakeFirst();
    }
    if (!waiters.forDirtyRoom.isEmpty() && volume.quotas.dirtyRoom() > 0) {
      waiters.forDirtyRoom.wakeFirst();
    }
    if (!waiters.forLoadRoom.isEmpty() && volume.quotas.loadRoom() > 0) {
      waiters.forLoadRoom.wakeFirst();
    }
  }

  /** For the close of a volume. Loads end by themselves. */
  void wakeAll(VolumePages volume) {
    volume.waiters.wakeAll();
    thawWaiters.wakeAll();
    ofPool.wakeAll();
  }

  /** For a change of the pool's settings, or its close. */
  void wakeAll() {
    for (Waiters each = firstListed; each != null; each = each.next) {
      each.wakeAll();
    }
    thawWaiters.wakeAll();
  }
}
