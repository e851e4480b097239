package io.pagewell.internal.engine.writeback;

import io.pagewell.internal.device.Transfer;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.DirtyRun;
import io.pagewell.internal.engine.io.RangeClaims;
import io.pagewell.internal.engine.io.StoreCall;
import io.pagewell.internal.engine.io.TransferBuffers;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Copies adjacent pages out under a claim, writes the copies, and marks the pages clean. Those that
 * are clean by then split the run.
 *
 * <p>A write that fails is narrowed down by halves, so that a bad sector costs only its own page.
 * If not even one eighth can be written, the trouble is wider, and more tries would only add to it.
 */
public class RunWrite extends Job {
  private static final int WRITES_DOWN_TO_EIGHTHS = 2 + 4 + 8;
  private static final int SLOW_FAILURES_TO_GIVE_UP = 7;
  private static final long SLOW_STREAK_NANOS = 5_000_000_000L;

  /** Pages of the run, from the start up to the end. */
  private record Part(int start, int end, boolean isRetry) {}

  private final VolumeIo io;
  private final Durability durability;
  private final long firstPage;
  private final int pages;
  private final FailureStreak streak;
  private final BooleanSupplier tryDurable;
  private final DirtyRun copies;
  private final RangeClaims.Claim claim;
  private final TransferBuffers.Loan loan;
  private final Queue<Part> parts = new ArrayDeque<>(1);
  private @Nullable IOException failure;
  private int failedRetries;
  private boolean anyWritten;
  private boolean durable;
  private long elapsedNanos;

  RunWrite(
      WriteBack writeBack,
      long firstPage,
      int pages,
      FailureStreak streak,
      BooleanSupplier tryDurable) {
    this.firstPage = firstPage;
    this.pages = pages;
    this.streak = streak;
    this.tryDurable = tryDurable;
    io = writeBack.io;
    durability = writeBack.durability();
    copies = new DirtyRun(firstPage, pages);
    claim = io.claims().on(firstPage, firstPage + pages);
    loan = io.writeBuffers().loanOf(pages);
  }

  /** Whether the device has made the whole run durable, so that it needs no sync. */
  public final boolean wasDurable() {
    return durable;
  }

  /** Whether a sync follows, so that a durable write which fails may be made as a plain one. */
  boolean isSyncedAnyway() {
    return false;
  }

  /** How long the device took for the whole run, or 0 if it did not go as one plain write. */
  final long elapsedNanos() {
    return elapsedNanos;
  }

  @Override
  protected final void begin() {
    loan.acquire(this);
    then(this::claim);
  }

  private void claim() {
    claim.acquire(this);
    then(this::copyOut);
  }

  private void copyOut() throws IOException {
    int dirtyPages = 0;
    for (int start = 0, end = 0; end <= pages; end++) {
      if (end < pages && io.pages().dirty().copyIfDirty(copies, end, loan.buffer())) {
        dirtyPages++;
        continue;
      }
      if (end > start) {
        parts.add(new Part(start, end, false));
      }
      start = end + 1;
    }
    // A page that is clean already may be in the device's cache, where only a sync reaches it.
    boolean whole = dirtyPages == pages && durability.isSizeSynced();
    writeNext(
        whole && tryDurable.getAsBoolean() ? Transfer.Kind.WRITE_DURABLE : Transfer.Kind.WRITE);
  }

  private void writeNext(Transfer.Kind kind) throws IOException {
    Part part = parts.poll();
    if (part == null || (part.isRetry && isHopeless())) {
      if (failure != null) {
        throw failure;
      }
      return;
    }
    int count = part.end - part.start;
    StoreCall write =
        io.store()
            .transfer(kind, firstPage + part.start, count, loan.buffer(), part.start * Pages.BYTES);
    long startNanos = System.nanoTime();
    afterChildrenAnyway(() -> conclude(part, write, System.nanoTime() - startNanos));
    call(write);
  }

  private boolean isHopeless() {
    return streak.hasReached((anyWritten ? 4 : 1) * SLOW_FAILURES_TO_GIVE_UP, SLOW_STREAK_NANOS)
        || (!anyWritten && failedRetries >= WRITES_DOWN_TO_EIGHTHS);
  }

  private void conclude(Part part, StoreCall write, long nanos) throws IOException {
    if (write.isDone()) {
      io.pages().dirty().markClean(copies, part.start, part.end, durability.epoch());
      streak.onSuccess();
      anyWritten = true;
      durable = write.kind() == Transfer.Kind.WRITE_DURABLE;
      if (!durable) {
        durability.noteUnsyncedChange();
        elapsedNanos = part.end - part.start == pages ? nanos : 0;
      }
    } else if (failure() == null || (write.kind() != Transfer.Kind.WRITE && isSyncedAnyway())) {
      // The device has no durable writes, or has failed one that was only a short cut.
      clearFailure();
      parts.add(part);
    } else if (failure() instanceof IOException cause && write.kind() == Transfer.Kind.WRITE) {
      clearFailure();
      failure = cause;
      streak.onFailure(nanos);
      failedRetries += part.isRetry ? 1 : 0;
      int middle = (part.start + part.end) / 2;
      if (middle > part.start) {
        parts.add(new Part(part.start, middle, true));
        parts.add(new Part(middle, part.end, true));
      }
    } else {
      return;
    }
    writeNext(Transfer.Kind.WRITE);
  }

  @Override
  protected void cleanUp() {
    claim.release();
    loan.release();
  }
}
