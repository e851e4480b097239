package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Brings the log's changes to the store, a batch at a time. A batch is synced in the log, written
 * to the store and synced there, and the mark is saved, before the next begins. In ordered mode, a
 * batch never reaches across a flush. That is all the difference between the two modes.
 */
final class Drainer extends TierJob {
  private static final int MAX_BATCH_BLOCKS = 16_384;
  private static final int MAX_BUFFER_BLOCKS = 2048;

  /** A page that the SSD fails to read in this many batches in a row counts as damaged. */
  private static final int PATIENCE = 10;

  private final int batchBlocks;
  private final ByteBuffer buffer;
  private long wanted;
  private long failures;
  private int unreadableInARow;
  private @Nullable Throwable lastFailure;
  private boolean acceptsLoss;
  private boolean inBatch;

  Drainer(Tier tier) throws IOException {
    super(tier);
    batchBlocks = Math.min(MAX_BATCH_BLOCKS, tier.geometry.slots() / 4);
    buffer =
        tier.host.allocate(tier.mode.logsChanges() ? Math.min(MAX_BUFFER_BLOCKS, batchBlocks) : 1);
  }

  long failures() {
    return failures;
  }

  /** Why the last batch failed, or null if it did not. */
  @Nullable Throwable lastFailure() {
    return lastFailure;
  }

  /** Whether no batch is changing the store. */
  boolean isIdle() {
    return !inBatch;
  }

  /** Has damaged pages passed over, in any mode and number. */
  void acceptLoss() {
    acceptsLoss = true;
  }

  /** A job that ends once the store has synced every change logged so far, or a batch fails. */
  Job drain() {
    return new TierJob(tier) {
      @Override
      protected void begin() {
        locked(
            () -> {
              long end = tier.contents.changesEnd();
              long seen = failures;
              wanted = Math.max(wanted, end);
              when(() -> tier.contents.mark() >= end || failures != seen, () -> conclude(end));
            });
      }

      private void conclude(long end) throws IOException {
        if (tier.contents.mark() < end && lastFailure != null) {
          throw Failures.because("", lastFailure);
        } else if (tier.contents.mark() < end) {
          begin();
        }
      }
    };
  }

  @Override
  protected void begin() {
    when(this::isDue, this::harden);
  }

  private boolean isDue() {
    long first = tier.contents.firstChange();
    return tier.contents.dirtyEntries() > 0
        && !tier.isClosing()
        && (tier.mode == Mode.ORDERED
            || wanted > first
            || tier.log.head() - first >= batchBlocks
            || tier.lag.callsForDrain());
  }

  /** The store must get nothing that a power cut could still take from the log. */
  private void harden() {
    long start = tier.contents.firstChange();
    boolean behind = tier.mode == Mode.ORDERED && tier.log.synced() > start;
    after(
        behind ? Job.ofNothing() : tier.syncer.harden(tier.contents.changesEnd()),
        () -> write(start));
  }

  private void write(long start) {
    long limit = Math.min(tier.log.synced(), start + batchBlocks);
    long end = start + 1;
    while (end < limit && !(tier.mode == Mode.ORDERED && tier.slots.has(end, Slots.NEW_EPOCH))) {
      end++;
    }
    // Passing over a page would leave a store that no power cut could have left.
    int room = tier.mode == Mode.ORDERED ? 0 : Superblock.MAX_LOST_PAGES;
    Batch batch =
        new Batch(
            tier,
            start,
            end,
            buffer,
            acceptsLoss ? Integer.MAX_VALUE : room - tier.contents.lostPages.size(),
            acceptsLoss || unreadableInARow >= PATIENCE);
    inBatch = true;
    afterAnyway(batch, () -> conclude(batch));
  }

  private void conclude(Batch batch) {
    inBatch = false;
    Throwable failure = takeFailure();
    unreadableInARow = failure != null && batch.metUnreadablePage() ? unreadableInARow + 1 : 0;
    if (failure == null) {
      if (lastFailure != null) {
        tier.host.inform(tier.settings.path() + " is draining again");
      }
      lastFailure = null;
      batch.updateLostPages();
      tier.checkpointer.moveMark(batch.end);
      after(tier.checkpointer.checkpoint(), this::begin);
      return;
    }
    if (lastFailure == null && !tier.isHalted() && !tier.isClosing()) {
      tier.host.warn(
          "%s cannot drain, and keeps its dirty data: %s"
              .formatted(tier.settings.path(), Failures.describe(failure)));
    }
    lastFailure = failure;
    failures++;
    long ticks = tier.ticks();
    when(() -> tier.ticks() != ticks, this::begin);
  }

  @Override
  protected void cleanUp() {
    synchronized (tier) {
      inBatch = false;
    }
  }
}
