package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.MAPPED;
import static io.pagewell.internal.engine.Frames.has;

import io.pagewell.internal.engine.RangeClaims.Claim;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Syncs the device, and deals with a sync that fails.
 *
 * <p>Time is cut into epochs by the start of each sync, and a page that is written back notes the
 * epoch in which its write ended. A device may drop all that a failed sync covered and then report
 * the next sync as a success, as Linux does. So after a failure, every page of an unsynced epoch
 * becomes dirty again. If one of them has left the cache, its data cannot be had, and every later
 * sync fails.
 */
final class Durability {
  private final Directory directory;
  private final RangeClaims claims;
  private final Store store;

  /** One sync at a time. Those who wait for it then share the next. It comes before a claim. */
  private final ReentrantLock syncing = new ReentrantLock();

  private volatile long epoch = 1;
  private long syncedEpoch;
  private boolean lost;
  private @Nullable IOException lastFailure;
  private final AtomicLong failures = new AtomicLong();
  private final AtomicLong unsyncedChanges = new AtomicLong();

  Durability(Directory directory, RangeClaims claims, Store store) {
    this.directory = directory;
    this.claims = claims;
    this.store = store;
  }

  long epoch() {
    return epoch;
  }

  /** To be taken before the write-back that a sync is to cover. */
  long mark() {
    return failures.get();
  }

  /**
   * To be called, under its claim, once a change that needs a sync has cleaned or dropped pages.
   */
  void noteUnsyncedChange() {
    unsyncedChanges.incrementAndGet();
  }

  long unsyncedChanges() {
    return unsyncedChanges.get();
  }

  /**
   * Whether the pages under the caller's claim surely still hold what was written to them since
   * this count was taken. A page that went to the device meanwhile may have been evicted, dropped
   * by the device, loaded again and made dirty by another, and only a sync would tell.
   */
  boolean isNothingAtRiskSince(long count) {
    return count == unsyncedChanges.get() || store.keepsUnsyncedChanges();
  }

  /** Makes durable what has been written back since the mark, and all before. */
  void sync(long mark) throws IOException {
    long neededEpoch = epoch;
    syncing.lock();
    try {
      if (syncedEpoch < neededEpoch) {
        syncOrRecover();
      }
      IOException failure = lastFailure;
      if (failure != null && lost) {
        throw new IOException(
            "a sync failed, and the device may have dropped writes that the cache no longer holds;"
                + " check the device and the image, then open it again: "
                + failure.getMessage(),
            failure);
      }
      // Our own sync failed, or another did, and what we wrote back may be dirty again.
      if (failure != null && mark != failures.get()) {
        throw Failures.because("", failure);
      }
    } finally {
      syncing.unlock();
    }
  }

  private void syncOrRecover() {
    long coveredEpoch = epoch;
    epoch = coveredEpoch + 1;
    try {
      store.sync();
      syncedEpoch = coveredEpoch;
    } catch (IOException e) {
      boolean recovered = false;
      try {
        recovered = store.keepsUnsyncedChanges() || dirtyUnsyncedPages();
      } finally {
        lost |= !recovered;
        lastFailure = e;
        // Last, so that whoever takes a mark after this also finds the pages dirty.
        failures.incrementAndGet();
      }
    }
  }

  /** Returns whether the cache still had them all. */
  private boolean dirtyUnsyncedPages() {
    Frames frames = directory.frames;
    // The failure may have dropped writes that are still in flight, so those must end first.
    Claim claim = claims.claimAll();
    directory.lock.lock();
    try {
      for (int frame = 0; frame < directory.framesEverUsed(); frame++) {
        if (frames.syncEpoch(frame) > syncedEpoch && has(frames.state(frame), MAPPED)) {
          directory.settle(frame, directory.markDirty(frame, frames.latch(frame)));
        }
      }
      return directory.forgottenEpoch() <= syncedEpoch;
    } finally {
      directory.lock.unlock();
      claim.release();
    }
  }
}
