package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.DIRTY;
import static io.pagewell.internal.engine.Frames.LATCHED;
import static io.pagewell.internal.engine.Frames.NONE;
import static io.pagewell.internal.engine.Frames.NO_HIT;
import static io.pagewell.internal.engine.Frames.ONE_VERSION;
import static io.pagewell.internal.engine.Frames.VIEWS;
import static io.pagewell.internal.engine.Frames.has;

import java.nio.ByteBuffer;

/**
 * Serves part or all of one resident page, with no lock and no allocation. A method that returns
 * false has counted nothing and changed no page; the caller goes on to the {@link MissPath}.
 */
final class HitPath {
  /** A reader that a writer disturbs this often takes the latch instead, on the miss path. */
  private static final int READ_ATTEMPTS = 4;

  private static final int PREPARED_PAGES = 16;

  private final Directory directory;
  private final Frames frames;

  private final DirtySet dirty;
  private final HitLog log;

  HitPath(Directory directory, HitLog log) {
    this.directory = directory;
    this.log = log;
    frames = directory.frames;

    dirty = directory.dirty;
  }

  /**
   * The processor can start the copy while it waits for the frame's state only if few instructions
   * lie between the two. So this does not check a guess twice, as {@link #locate} would.
   */
  boolean read(long offsetBytes, ByteBuffer target, int index, int length) {
    long page = Pages.containing(offsetBytes);
    int frame = directory.table.guess(page);
    long state = frame == NONE ? NO_HIT : frames.stateIfHitNow(frame, page);
    for (int attempt = 1; ; attempt++) {
      if (state == NO_HIT) {
        frame = directory.table.find(page);
        state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, page);
      }
      if (state == NO_HIT) {
        return false;
      }
      frames.copyOut(frame, Pages.within(offsetBytes), target, index, length);
      if (endRead(frame, page, state)) {
        return true;
      }
      if (attempt == READ_ATTEMPTS) {
        return false;
      }
      state = NO_HIT;
    }
  }

  /** The page's frame, unless that has changed since; or {@code NONE}. */
  private int locate(long page) {
    int guess = directory.table.guess(page);
    return isRight(guess, page) ? guess : directory.table.find(page);
  }

  private boolean isRight(int guess, long page) {
    return guess != NONE && frames.stateIfHitNow(guess, page) != NO_HIT;
  }

  /** To be called for each page of a request in turn. Now and then, it looks up the next ones. */
  void prepare(long page, long firstPage, long endPage) {
    if ((page - firstPage) % PREPARED_PAGES == 0
        && endPage - page > 1
        && !isRight(directory.table.guess(page), page)) {
      directory.table.prefetch(page, Math.min(endPage, page + PREPARED_PAGES));
    }
  }

  /** Tries once: the caller wraps the array and goes on with {@link #read}. */
  boolean readPage(long page, byte[] target, int length) {
    int frame = locate(page);
    long state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, page);
    if (state == NO_HIT) {
      return false;
    }
    frames.copyOut(frame, 0, target, 0, length);
    return endRead(frame, page, state);
  }

  private boolean endRead(int frame, long page, long state) {
    // Close wipes the data and leaves the version, so it is checked after the copy too.
    if (!frames.isUnchangedSince(frame, state) || directory.isClosed()) {
      return false;
    }
    log.record(frame, page, false);
    return true;
  }

  boolean write(long offsetBytes, ByteBuffer source, int index, int length) {
    long page = Pages.containing(offsetBytes);
    int frame = locate(page);
    if (frame == NONE || !beginWrite(frame, page)) {
      return false;
    }
    try {
      frames.copyIn(frame, Pages.within(offsetBytes), source, index, length);
    } finally {
      endWrite(frame);
    }
    log.record(frame, page, true);
    return true;
  }

  boolean writePage(long page, byte[] source, int length) {
    int frame = locate(page);
    if (frame == NONE || !beginWrite(frame, page)) {
      return false;
    }
    try {
      frames.copyIn(frame, source, length);
    } finally {
      endWrite(frame);
    }
    log.record(frame, page, true);
    return true;
  }

  private boolean beginWrite(int frame, long page) {
    long state;
    do {
      state = frames.stateIfHit(frame, page);
      boolean throttled =
          !has(state, DIRTY) && dirty.count() >= directory.config().throttleFromPages();
      if (state == NO_HIT || has(state, VIEWS) || throttled) {
        return false;
      }
    } while (!frames.tryLatch(frame, state));
    // Dirty first, closed second; close does the reverse. So either it flushes this, or we see it.
    directory.markDirty(frame, state);
    if (directory.isClosed()) {
      if (!has(state, DIRTY)) {
        dirty.remove(frame);
      }
      frames.unlatch(frame, state);
      return false;
    }
    return true;
  }

  private void endWrite(int frame) {
    frames.unlatch(frame, ((frames.state(frame) & ~LATCHED) | DIRTY) + ONE_VERSION);
  }

  /** Whether every page of the range could be served here just now. */
  boolean covers(long firstPage, long endPage, boolean write) {
    long turnDirty = 0;
    for (long page = firstPage; page < endPage; page++) {
      prepare(page, firstPage, endPage);
      int frame = locate(page);
      long state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, page);
      if (state == NO_HIT || (write && has(state, VIEWS))) {
        return false;
      }
      turnDirty += write && !has(state, DIRTY) ? 1 : 0;
    }
    return turnDirty == 0 || dirty.count() + turnDirty <= directory.config().throttleFromPages();
  }

  /** Adds a view to the page's frame, and returns that or {@code NONE}. */
  int pin(long page) {
    int frame = locate(page);
    long state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, page);
    if (state == NO_HIT || !frames.tryLatch(frame, state)) {
      return NONE;
    }
    frames.unlatch(frame, state + Frames.ONE_VIEW);
    log.record(frame, page, false);
    return frame;
  }
}
