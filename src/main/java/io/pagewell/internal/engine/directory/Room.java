package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.WaitQueue;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Queues the jobs that wait for a frame, for room under the dirty limit or for another's load, and
 * fails them when write-back cannot make room. Every method needs the directory's lock.
 *
 * <p>Each release of the lock wakes the first job for which there is room. That job takes the lock
 * to try again, and so wakes the next.
 */
final class Room {
  private static final int LOAD_QUEUES = 64;

  private final FrameLife life;
  private final WaitQueue readers = new WaitQueue();
  private final WaitQueue frameWaiters = new WaitQueue();
  private final WaitQueue dirtyWaiters = new WaitQueue();
  private final WaitQueue thawWaiters = new WaitQueue();

  /** By the place of the page that is loading, so that a load's end wakes few others. */
  private final WaitQueue[] loadWaiters = new WaitQueue[LOAD_QUEUES];

  private final CleaningProgress dirtyRoom = new CleaningProgress();

  /** Apart, since resident pages may be cleaned for ever while no retired page can be. */
  private final CleaningProgress spareFrames = new CleaningProgress();

  private long begunRounds;

  Room(FrameLife life) {
    this.life = life;
    Arrays.setAll(loadWaiters, i -> new WaitQueue());
  }

  /** How many more pages may become dirty. */
  int dirtyRoomPages() {
    return life.config.dirtyLimitPages() - life.dirtyPages();
  }

  /** Others leave the last spare frames to reads, which then do not queue behind a flood. */
  boolean hasFrameFor(boolean read) {
    return life.spareFrames() > (read ? 0 : life.config.spareFrames() / 8);
  }

  /** While the pages that hold the spare frames cannot be written, reads borrow the reserve. */
  boolean canLendReserve() {
    return spareFrames.failure != null && life.freeFrames.count() > 0;
  }

  boolean hasWaiters() {
    return !readers.isEmpty() || !frameWaiters.isEmpty() || !dirtyWaiters.isEmpty();
  }

  void awaitLoad(long key, Job job) {
    loadQueue(key).add(job);
  }

  void onLoadEnd(long firstKey, long lastKey) {
    loadQueue(firstKey).wakeAll();
    loadQueue(lastKey).wakeAll();
  }

  /** A run is never longer than one queue's stretch, so it touches two at most. */
  private WaitQueue loadQueue(long key) {
    return loadWaiters[(int) Long.remainderUnsigned(key >>> 8, LOAD_QUEUES)];
  }

  void awaitThaw(Job job) {
    thawWaiters.add(job);
  }

  void awaitFrameForRead(RoomWait wait, Job job) {
    stall(readers, wait, job);
  }

  void awaitFrame(RoomWait wait, Job job) throws IOException {
    failIfStuck(spareFrames, wait);
    stall(frameWaiters, wait, job);
  }

  void awaitDirtyRoom(RoomWait wait, Job job) throws IOException {
    failIfStuck(dirtyRoom, wait);
    stall(dirtyWaiters, wait, job);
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

  private void stall(WaitQueue queue, RoomWait wait, Job job) {
    wait.noteStalled(life.counters);
    queue.add(job);
    for (VolumePages volume : life.volumes) {
      volume.hurryCleaner();
    }
  }

  /** Returns the round's number. */
  long beginRound() {
    return ++begunRounds;
  }

  void endRound(long round, @Nullable Throwable failure) {
    dirtyRoom.onRound(round, life.pagesCleaned(), failure);
    spareFrames.onRound(round, life.retiredPagesCleaned(), failure);
    if (failure != null) {
      frameWaiters.wakeAll();
      dirtyWaiters.wakeAll();
    }
  }

  void passOn() {
    if (!readers.isEmpty() && (hasFrameFor(true) || canLendReserve())) {
      readers.wakeFirst();
    }
    if (!frameWaiters.isEmpty() && hasFrameFor(false)) {
      frameWaiters.wakeFirst();
    }
    if (!dirtyWaiters.isEmpty() && dirtyRoomPages() > 0) {
      dirtyWaiters.wakeFirst();
    }
  }

  /** For a close, or the end of a change of policy. Loads end by themselves. */
  void wakeAll() {
    readers.wakeAll();
    frameWaiters.wakeAll();
    dirtyWaiters.wakeAll();
    thawWaiters.wakeAll();
  }
}
