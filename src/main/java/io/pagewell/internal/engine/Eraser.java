package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.MAPPED;
import static io.pagewell.internal.engine.Frames.NONE;
import static io.pagewell.internal.engine.Frames.VALID;
import static io.pagewell.internal.engine.Frames.has;

import io.pagewell.internal.engine.RangeClaims.Claim;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;

/**
 * Zeroes or trims whole pages: on the device first, and then in the cache. The other way round, a
 * flush could succeed while a write was neither in the cache nor yet replaced on the device.
 */
final class Eraser {
  private static final long FIRST_PIECE_PAGES = 8192;
  private static final long PIECE_NANOS = 100_000_000;

  private final Directory directory;
  private final Frames frames;
  private final HitLog hitLog;
  private final RangeClaims claims;
  private final Store store;
  private final Durability durability;

  Eraser(
      Directory directory, HitLog hitLog, RangeClaims claims, Store store, Durability durability) {
    this.directory = directory;
    this.hitLog = hitLog;
    this.claims = claims;
    this.store = store;
    this.durability = durability;
    frames = directory.frames;
  }

  /**
   * Goes in pieces that take the device about {@link #PIECE_NANOS} each, since a claim holds up the
   * cleaner and close. A hole punched in a sparse file soon covers terabytes at a time.
   */
  void erase(Erasure how, long firstPage, long endPage) throws IOException {
    long piecePages = FIRST_PIECE_PAGES;
    for (long page = firstPage; page < endPage; ) {
      long pieceEnd = page + Math.min(piecePages, endPage - page);
      boolean quick = erasePiece(how, page, pieceEnd) < PIECE_NANOS;
      piecePages = quick ? 2 * piecePages : Math.max(Pages.MAX_RUN, piecePages / 2);
      page = pieceEnd;
    }
  }

  /** Returns how long the device took. */
  private long erasePiece(Erasure how, long firstPage, long endPage) throws IOException {
    Claim claim = claims.claim(firstPage, endPage);
    try {
      directory.checkOpen();
      long startNanos = System.nanoTime();
      boolean erased = false;
      try {
        store.erase(how, firstPage, endPage);
        erased = true;
        return System.nanoTime() - startNanos;
      } finally {
        dropCached(firstPage, endPage, erased);
      }
    } finally {
      durability.noteUnsyncedChange();
      claim.release();
    }
  }

  /** After a failure the device may hold either content, so clean pages go and dirty ones stay. */
  private void dropCached(long firstPage, long endPage, boolean dirtyToo) {
    directory.lock.lock();
    try {
      directory.forget(durability.epoch());
      try {
        hitLog.drain();
      } finally {
        directory.dropAll(validFramesIn(firstPage, endPage), dirtyToo);
      }
      directory.advisor.onErase(firstPage, endPage);
    } finally {
      directory.lock.unlock();
    }
  }

  /**
   * In the order of their pages, as in the simulator. A frame that is not valid yet is left: its
   * load waits for our claim, or its write comes after us.
   */
  private IntList validFramesIn(long firstPage, long endPage) {
    IntList found = new IntArrayList();
    if (endPage - firstPage <= directory.framesEverUsed()) {
      for (long page = firstPage; page < endPage; page++) {
        int frame = directory.table.find(page);
        if (frame != NONE && has(frames.state(frame), VALID)) {
          found.add(frame);
        }
      }
      return found;
    }
    for (int frame = 0; frame < directory.framesEverUsed(); frame++) {
      long page = frames.page(frame);
      boolean valid = (frames.state(frame) & (MAPPED | VALID)) == (MAPPED | VALID);
      if (valid && page >= firstPage && page < endPage) {
        found.add(frame);
      }
    }
    found.sort((a, b) -> Long.compare(frames.page(a), frames.page(b)));
    return found;
  }
}
