package io.pagewell.internal.engine;

import java.io.IOException;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Holds requests back when write-back lags, and tells them when it fails. Unless it says otherwise,
 * a method needs the directory's lock.
 */
final class Backpressure {
  private static final long MAX_PAUSE_NANOS = 100_000_000;

  private final Directory directory;
  private final Wakeup cleaner;

  private final Progress dirtyRoom = new Progress();

  /** Apart, since resident pages may be cleaned for ever while no retired page can be. */
  private final Progress spareFrames = new Progress();

  private int waiters;
  private volatile long cleaningNanosPerPage;

  Backpressure(Directory directory, Wakeup cleaner) {
    this.directory = directory;
    this.cleaner = cleaner;
  }

  /** How many more pages may become dirty. */
  int dirtyRoomPages() {
    return directory.config().dirtyLimitPages() - directory.dirty.count();
  }

  boolean hasWaiters() {
    return waiters > 0;
  }

  /** Whether the pages that hold the spare frames cannot be written. */
  boolean areFramesStuck() {
    return spareFrames.failure != null;
  }

  void awaitDirtyRoom() throws IOException {
    awaitOrFail(dirtyRoom, () -> dirtyRoomPages() > 0);
  }

  void awaitSpareFrame() throws IOException {
    awaitOrFail(spareFrames, directory::hasSpareFrame);
  }

  /**
   * Waits for room, or for progress after which the caller looks again. It gives up only when a
   * round that began after the call has failed, which is the second from now. An earlier one did
   * not see the pages that fill the cache, and the device may have recovered since.
   */
  private void awaitOrFail(Progress progress, BooleanSupplier hasRoom) throws IOException {
    long failedBefore = progress.failedRounds;
    long fruitfulBefore = progress.fruitfulRounds;
    BooleanSupplier mayRetry =
        () -> hasRoom.getAsBoolean() || progress.fruitfulRounds != fruitfulBefore;
    await(
        () ->
            mayRetry.getAsBoolean()
                || (progress.failure != null && progress.failedRounds - failedBefore >= 2));
    if (progress.failure != null && !mayRetry.getAsBoolean()) {
      throw Failures.because(
          "the cache is full of data that cannot be written back: ", progress.failure);
    }
  }

  /** Waits, with the cleaner at work, until the condition holds or the cache closes. */
  void await(BooleanSupplier condition) throws IOException {
    long startNanos = System.nanoTime();
    waiters++;
    try {
      while (!condition.getAsBoolean()) {
        directory.checkOpen();
        cleaner.wake();
        directory.await();
      }
    } finally {
      waiters--;
      countStall(startNanos);
    }
  }

  /** The totals are the pages cleaned so far, before the round and after it. */
  void onRound(long totalBefore, long total, long elapsedNanos, @Nullable IOException failure) {
    dirtyRoom.onRound(total, failure);
    spareFrames.onRound(directory.retiredPagesCleaned(), failure);
    if (total > totalBefore) {
      cleaningNanosPerPage = (3 * cleaningNanosPerPage + elapsedNanos / (total - totalBefore)) / 4;
    }
    directory.signal();
  }

  /**
   * Slows a writer down, without the lock. The pause is nothing where throttling starts, the time
   * that the cleaner needs for as many pages halfway to the limit, and grows steeply from there. So
   * writers settle at the device's pace instead of running into the limit.
   */
  void pace(int dirtiedPages) {
    int dirtyPages = directory.dirty.count();
    EngineConfig config = directory.config();
    double pressure =
        (dirtyPages - config.throttleFromPages())
            / (double) Math.max(1, config.dirtyLimitPages() - dirtyPages);
    long pauseNanos = (long) (Math.min(pressure, 8) * cleaningNanosPerPage * dirtiedPages);
    if (pauseNanos > 0) {
      long startNanos = System.nanoTime();
      LockSupport.parkNanos(Math.min(pauseNanos, MAX_PAUSE_NANOS));
      countStall(startNanos);
    }
  }

  private void countStall(long startNanos) {
    directory.counters.add(Counter.STALLS, 1);
    directory.counters.add(Counter.STALL_NANOS, System.nanoTime() - startNanos);
  }
}
