package io.pagewell.internal.engine.writeback;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.io.RangeClaims;
import io.pagewell.internal.engine.io.StoreCall;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Permits;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicLong;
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
public final class Durability {
  private final VolumeIo io;

  /** One sync at a time. Those who wait for it then share the next. It comes before a claim. */
  private final Permits syncing = new Permits(1);

  private final AtomicLong failures = new AtomicLong();
  private final AtomicLong unsyncedChanges = new AtomicLong();

  /** The epoch in which the size last changed, or 0. */
  private volatile long resizedEpoch;

  // Only the holder of the permit changes the rest.
  private volatile long epoch = 1;
  private volatile long syncedChanges;
  private volatile long syncedEpoch;
  private boolean lost;
  private @Nullable Throwable lastFailure;

  Durability(VolumeIo io) {
    this.io = io;
  }

  public long epoch() {
    return epoch;
  }

  /** To be taken before the write-back that a sync is to cover. */
  public long mark() {
    return failures.get();
  }

  /**
   * To be called, under its claim, once a change that needs a sync has cleaned or dropped pages.
   */
  public void noteUnsyncedChange() {
    unsyncedChanges.incrementAndGet();
  }

  /** To be called, under its claim, once the device has a new size. Returns the epoch. */
  public long noteNewSize() {
    noteUnsyncedChange();
    resizedEpoch = epoch;
    return resizedEpoch;
  }

  /** Until then, a durable write is not enough: its page may lie beyond the size that survives. */
  public boolean isSizeSynced() {
    return resizedEpoch <= syncedEpoch;
  }

  public long unsyncedChanges() {
    return unsyncedChanges.get();
  }

  /** Whether the device has had no change since the last good sync began. It is only a hint. */
  boolean isAllSynced() {
    return unsyncedChanges.get() == syncedChanges;
  }

  /**
   * Whether the pages under the caller's claim surely still hold what was written to them since
   * this count was taken. A page that went to the device meanwhile may have been evicted, dropped
   * by the device, loaded again and made dirty by another, and only a sync would tell.
   */
  public boolean isNothingAtRiskSince(long count) {
    return count == unsyncedChanges.get() || io.store().keepsUnsyncedChanges();
  }

  /** Makes durable what has been written back between the mark and this call, and all before. */
  public Job sync(long mark) {
    return new Sync(mark);
  }

  /** All that a recovery needs is made beforehand, so that no shortage of heap can prevent one. */
  private final class Sync extends Job {
    private final long mark;
    private final long neededEpoch = epoch;
    private final StoreCall call = io.store().sync();
    private final RangeClaims.Claim everything = io.claims().on(0, Long.MAX_VALUE);
    private final Step start = this::start;
    private final Step conclude = this::conclude;
    private final Step recover = this::recover;
    private long coveredEpoch;
    private long coveredChanges;

    Sync(long mark) {
      this.mark = mark;
    }

    @Override
    protected void begin() {
      syncing.acquire(this, 1);
      then(start);
    }

    private void start() throws IOException {
      if (syncedEpoch >= neededEpoch) {
        giveVerdict();
        return;
      }
      coveredChanges = unsyncedChanges.get();
      coveredEpoch = epoch;
      epoch = coveredEpoch + 1;
      afterChildrenAnyway(conclude);
      call(call);
    }

    private void conclude() throws IOException {
      if (call.isDone()) {
        syncedEpoch = coveredEpoch;
        syncedChanges = coveredChanges;
        giveVerdict();
      } else if (call.deviceFailure() != null && io.store().keepsUnsyncedChanges()) {
        noteFailure(true);
      } else if (call.deviceFailure() != null) {
        // The failure may have dropped writes that are still in flight, so those must end first.
        everything.acquire(this);
        then(recover);
      }
    }

    private void recover() throws IOException {
      noteFailure(io.pages().dirty().dirtyAgainAfter(syncedEpoch));
    }

    private void noteFailure(boolean recovered) throws IOException {
      lost |= !recovered;
      if (!recovered && !isSizeSynced()) {
        // The size may have been dropped, and no later sync would bring it back.
        resizedEpoch = Long.MAX_VALUE;
      }
      lastFailure = call.deviceFailure();
      // Last, so that whoever takes a mark after this also finds the pages dirty.
      failures.incrementAndGet();
      clearFailure();
      giveVerdict();
    }

    private void giveVerdict() throws IOException {
      Throwable failure = lastFailure;
      if (failure != null && lost) {
        throw new IOException(
            "a sync failed, and the device may have dropped writes that the cache no longer holds;"
                + " check the device and the image, then open it again: "
                + Failures.describe(failure),
            failure);
      }
      // Our own sync failed, or another did, and what we wrote back may be dirty again.
      if (failure != null && mark != failures.get()) {
        throw Failures.because("", failure);
      }
    }

    @Override
    protected void cleanUp() {
      everything.release();
      syncing.release(1);
    }
  }
}
