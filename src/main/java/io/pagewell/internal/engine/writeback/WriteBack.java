package io.pagewell.internal.engine.writeback;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Depth;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Makes the jobs that write one volume's dirty pages to its device. */
public final class WriteBack {
  /** A flush of more runs than this is quicker as plain writes and one sync. */
  private static final int MAX_DURABLE_RUNS = 4;

  /** Listing more would hold up an event loop for milliseconds. */
  private static final int MAX_PAGES_LISTED_IN_PLACE = 32_768;

  final VolumeIo io;
  final Depth depth;
  private final Durability durability;
  private final CommitHabit habit = new CommitHabit();

  public WriteBack(VolumeIo io) {
    this.io = io;
    depth = new Depth(io.store(), io.store().demand());
    durability = new Durability(io);
  }

  public Durability durability() {
    return durability;
  }

  /**
   * Writes those of these adjacent pages that are dirty, outside the limit on depth.
   *
   * @param tryDurable is asked, under the claim, whether to have the device make them durable
   */
  public RunWrite run(long firstPage, int pages, BooleanSupplier tryDurable) {
    return new RunWrite(this, firstPage, pages, new FailureStreak(), tryDurable);
  }

  /** Writes the dirty pages that the policy has evicted. */
  public Job retiredPages() {
    return new Batch(this, io.pages().dirty().listRetired(Integer.MAX_VALUE));
  }

  /**
   * A device that keeps its changes is a remote disk, whose sync is free once it has nothing
   * unflushed. A small commit made of durable writes then takes one round trip in place of two.
   */
  private boolean doDurableWritesPay() {
    return io.store().keepsUnsyncedChanges() && durability.isAllSynced();
  }

  /** Notes a write of these pages, and returns a job that stores them if a flush is expected. */
  public @Nullable Job aheadOfFlush(long firstPage, int pages) {
    return habit.onWrite() && pages <= Pages.MAX_RUN
        ? run(firstPage, pages, this::doDurableWritesPay)
        : null;
  }

  /** Puts every change that has completed on stable storage. */
  public Job flush() {
    habit.onFlush();
    return new Flush();
  }

  private final class Flush extends Job {
    private final long mark = durability.mark();
    private @Nullable Throwable writeFailure;

    @Override
    protected void begin() {
      if (io.pages().dirty().pagesToList() > MAX_PAGES_LISTED_IN_PLACE) {
        thenBlocking(io.store().errands(), this::write);
      } else {
        write();
      }
    }

    private void write() {
      Batch batch =
          new Batch(WriteBack.this, io.pages().dirty().list(0, Long.MAX_VALUE, Integer.MAX_VALUE));
      if (batch.runCount() <= MAX_DURABLE_RUNS && doDurableWritesPay()) {
        batch.preferDurableWrites();
      }
      afterChildrenAnyway(this::sync);
      call(batch);
    }

    /**
     * Even with nothing dirty, the device may hold the cleaner's writes in a cache of its own. And
     * after a failure, what did reach the device should still be made safe.
     */
    private void sync() {
      writeFailure = failure();
      if (writeFailure != null) {
        afterChildrenAnyway(this::reportBoth);
        clearFailure();
      }
      call(durability.sync(mark));
    }

    private void reportBoth() throws IOException {
      IOException both = Failures.because("", Objects.requireNonNull(writeFailure));
      Throwable syncFailure = failure();
      if (syncFailure != null) {
        both.addSuppressed(syncFailure);
      }
      clearFailure();
      throw both;
    }
  }
}
