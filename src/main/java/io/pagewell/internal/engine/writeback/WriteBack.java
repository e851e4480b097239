package io.pagewell.internal.engine.writeback;

import org.jspecify.annotations.Nullable;
import io.pagewell.internal.engine.common.Pages;

import io.pagewell.internal.engine.io.Depth;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Job;
import java.util.function.BooleanSupplier;

/** Makes the jobs that write one volume's dirty pages to its device. */
public final class WriteBack {
  /** A flush of more runs than this is quicker as plain writes and one sync. */
  private static final int MAX_DURABLE_RUNS = 4;

  final VolumeIo io;
  final Depth depth;
  private final Durability durability;
  private final CommitHabit habit = new CommitHabit();

  public WriteBack(VolumeIo io) {
    this.io = io;
    depth = new Depth(io.store());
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
    return new Batch(this, io.pages().retiredPages(Integer.MAX_VALUE));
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
    return new Job() {
      @Override
      protected void begin() {
        long mark = durability.mark();
        Batch batch =
            new Batch(WriteBack.this, io.pages().dirtyPages(0, Long.MAX_VALUE, Integer.MAX_VALUE));
        if (batch.runCount() <= MAX_DURABLE_RUNS && doDurableWritesPay()) {
          batch.preferDurableWrites();
        }
        // Even with nothing dirty, the device may hold the cleaner's writes in a cache of its own.
        // And after a failure, what did reach the device should still be made safe.
        afterChildrenAnyway(() -> call(durability.sync(mark)));
        call(batch);
      }
    };
  }
}
