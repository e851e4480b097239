package io.pagewell.internal.engine.access;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.engine.io.RangeClaims;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.engine.writeback.Durability;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/**
 * Zeroes or trims a range. Whole pages are erased on the device first, and then in the cache. The
 * other way round, a flush could succeed while a write was neither in the cache nor yet replaced on
 * the device. The part of a page at either end is written with zeroes.
 *
 * <p>It goes in pieces that take the device about {@link #PIECE_NANOS} each, since a claim holds up
 * the cleaner and close. A hole punched in a sparse file soon covers terabytes at a time.
 */
public final class EraseJob extends Job {
  private static final long FIRST_PIECE_PAGES = 8192;
  private static final long PIECE_NANOS = 100_000_000;

  /** Makes the job that writes zeroes over a part of one page. */
  public interface EdgeWriter {
    Job zero(long offsetBytes, long endBytes);
  }

  private final VolumeIo io;
  private final Durability durability;
  private final EdgeWriter edges;
  private final Erasure how;
  private final long endBytes;
  private long offsetBytes;
  private long piecePages = FIRST_PIECE_PAGES;
  private RangeClaims.@Nullable Claim claim;

  public EraseJob(
      VolumeIo io,
      Durability durability,
      EdgeWriter edges,
      Erasure how,
      long offsetBytes,
      long endBytes) {
    this.io = io;
    this.durability = durability;
    this.edges = edges;
    this.how = how;
    this.offsetBytes = offsetBytes;
    this.endBytes = endBytes;
  }

  /** A short last page is never whole here, so the simulator needs no size to do the same. */
  @Override
  protected void begin() {
    cleanUp();
    long start = offsetBytes;
    int partBytes = Pages.firstPart(start, endBytes);
    if (partBytes == Pages.BYTES) {
      long firstPage = Pages.containing(start);
      long endPage = firstPage + Math.min(piecePages, Pages.containing(endBytes) - firstPage);
      offsetBytes = Pages.start(endPage);
      claim = io.claims().on(firstPage, endPage);
      claim.acquire(this);
      then(() -> startPiece(firstPage, endPage));
    } else if (partBytes > 0) {
      offsetBytes += partBytes;
      afterChildren(this::begin);
      call(edges.zero(start, offsetBytes));
    }
  }

  private void startPiece(long firstPage, long endPage) {
    afterChildren(this::begin);
    call(io.store().errand(() -> erasePiece(firstPage, endPage)));
  }

  private void erasePiece(long firstPage, long endPage) throws IOException {
    io.pages().checkServes(Pages.start(endPage));
    long startNanos = System.nanoTime();
    boolean erased = false;
    try {
      io.store().erase(how, firstPage, endPage);
      erased = true;
    } finally {
      // After a failure the device may hold either content, so clean pages go and dirty ones stay.
      io.pages().drop(firstPage, endPage, erased, durability.epoch());
      durability.noteUnsyncedChange();
    }
    boolean quick = System.nanoTime() - startNanos < PIECE_NANOS;
    piecePages = quick ? 2 * piecePages : Math.max(Pages.MAX_RUN, piecePages / 2);
  }

  @Override
  protected void cleanUp() {
    if (claim != null) {
      claim.release();
    }
  }
}
