package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.AHEAD;
import static io.pagewell.internal.engine.Frames.DIRTY;
import static io.pagewell.internal.engine.Frames.LATCHED;
import static io.pagewell.internal.engine.Frames.NONE;
import static io.pagewell.internal.engine.Frames.ONE_VERSION;
import static io.pagewell.internal.engine.Frames.RESIDENT;
import static io.pagewell.internal.engine.Frames.VALID;
import static io.pagewell.internal.engine.Frames.VIEWS;
import static io.pagewell.internal.engine.Frames.has;

import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;

/**
 * Serves what the {@link HitPath} cannot: one page that is in the table, or a run of pages that are
 * not. A thread serves its own request from the frames that it fills before anyone else can use
 * them, so it gets on however small the cache is.
 */
final class MissPath {
  private final Directory directory;
  private final Frames frames;
  private final HitLog hitLog;
  private final Backpressure backpressure;
  private final Loader loader;
  private final long sizeBytes;

  MissPath(
      Directory directory,
      HitLog hitLog,
      Backpressure backpressure,
      Loader loader,
      long sizeBytes) {
    this.directory = directory;
    this.hitLog = hitLog;
    this.backpressure = backpressure;
    this.loader = loader;
    this.sizeBytes = sizeBytes;
    frames = directory.frames;
  }

  /** Moves the request on by at least one page. */
  void serve(Request request) throws IOException {
    IntList run = new IntArrayList();
    try {
      directory.lock.lock();
      try {
        while (!tryStart(request, run)) {
          directory.checkOpen();
        }
      } finally {
        directory.lock.unlock();
      }
      int pages = Math.max(1, run.size());
      if (!run.isEmpty() && request.access.writes() && wholePages(request) > 0) {
        loader.serveAndPublish(request, run);
      } else if (!run.isEmpty()) {
        loader.loadAndPublish(request, run);
      }
      if (request.access.writes()) {
        backpressure.pace(pages);
      }
    } finally {
      loader.abandon(run);
    }
  }

  /**
   * Reserves a frame for each page of a read, if every one is missing and nothing has to be waited
   * for. The caller must abandon the run, or publish it and {@link #countMisses count} it.
   */
  boolean tryReserveAll(Request request, int pages, IntList run) throws IOException {
    if (!directory.tryLockSoon()) {
      return false;
    }
    try {
      directory.checkOpen();
      boolean possible = directory.spareFrames() >= pages;
      for (int i = 0; possible && i < pages; i++) {
        possible = directory.table.find(request.page() + i) == NONE;
      }
      hitLog.drain();
      for (int i = 0; possible && i < pages; i++) {
        run.add(directory.beginLoad(request.page() + i, request.access.admits()));
        directory.onAccess(request.page() + i);
      }
      return possible;
    } finally {
      directory.lock.unlock();
    }
  }

  /**
   * Serves a page or reserves a run; or waits, and returns false since anything may have changed.
   */
  private boolean tryStart(Request request, IntList run) throws IOException {
    directory.checkOpen();
    hitLog.drain();
    if (request.access == Access.FILL && directory.residency.freeSlots() == 0) {
      request.offsetBytes = request.endBytes;
      return true;
    }
    int frame = directory.table.find(request.page());
    long state = frame == NONE ? 0 : frames.state(frame);
    if (frame != NONE && !has(state, VALID)) {
      // Another thread is loading it, and that one load serves us both.
      directory.await();
      return false;
    }
    if (request.access.writes() && !has(state, DIRTY) && backpressure.dirtyRoomPages() <= 0) {
      backpressure.awaitDirtyRoom();
      return false;
    }
    return frame == NONE ? tryReserve(request, run) : tryServePresent(request, frame);
  }

  private boolean tryServePresent(Request request, int found) throws IOException {
    Access access = request.access;
    boolean spare = directory.hasSpareFrame();
    // No view can be added to a retired frame, but one can to a resident frame until it is latched.
    if (!spare && access.writes() && has(frames.state(found), VIEWS)) {
      backpressure.awaitSpareFrame();
      return false;
    }
    boolean hit = has(frames.state(found), RESIDENT);
    boolean wasAhead = has(frames.state(found), AHEAD);
    if (!hit && access.admits()) {
      directory.readmit(found);
    }
    int frame = found;
    long state = frames.latch(frame);
    if (access.writes() && has(state, VIEWS)) {
      if (!spare) {
        frames.unlatch(frame, state);
        return false;
      }
      frame = directory.move(frame, state);
      state = frames.state(frame) & ~LATCHED;
    }
    if (access.writes()) {
      state = directory.markDirty(frame, state) + ONE_VERSION;
    }
    try {
      request.servePage(frames, frame);
      state = request.pinIfAsked(frame, state);
    } finally {
      // A page that bypasses the cache stays until its reader has reached the end of it.
      boolean stays = access == Access.READ_AROUND && Pages.within(request.offsetBytes) != 0;
      directory.settle(frame, stays ? state : state & ~AHEAD);
    }
    if (!hit) {
      noteMisses(access, access.admits(), frames.page(frame), 1);
      directory.counters.add(Counter.READ_AHEAD_HITS, wasAhead && access.reads() ? 1 : 0);
    } else if (access.isDemand()) {
      request.hit = true;
      directory.counters.add(access.writes() ? Counter.WRITE_HITS : Counter.READ_HITS, 1);
      directory.noteHit(frame);
      directory.residency.onHit(frames.slot(frame));
    }
    return true;
  }

  /** Waits only while it holds no frame, so threads cannot starve each other. */
  private boolean tryReserve(Request request, IntList run) throws IOException {
    Access access = request.access;
    long firstPage = request.page();
    if (!directory.hasSpareFrame()) {
      return tryReserveWithoutSpare(request, run);
    }
    int maxPages = maxRunPages(request);
    do {
      run.add(directory.beginLoad(firstPage + run.size(), access.admits()));
    } while (run.size() < maxPages
        && directory.hasSpareFrame()
        && directory.table.find(firstPage + run.size()) == NONE);
    noteMisses(access, access.admits(), firstPage, run.size());
    return true;
  }

  /** While write-back fails, a plain read borrows a frame of the reserve and caches nothing. */
  private boolean tryReserveWithoutSpare(Request request, IntList run) throws IOException {
    if (!request.access.reads() || request.pins()) {
      backpressure.awaitSpareFrame();
    } else if (!backpressure.areFramesStuck()) {
      backpressure.await(() -> directory.hasSpareFrame() || backpressure.areFramesStuck());
    } else if (!directory.hasFreeFrame()) {
      directory.await();
    } else {
      run.add(directory.beginLoad(request.page(), false));
      noteMisses(Access.READ, false, request.page(), 1);
      return true;
    }
    return false;
  }

  /** A write's run is either whole pages, which need no read, or one partial page. */
  private int maxRunPages(Request request) {
    long pages = Pages.startingFrom(request.endBytes) - request.page();
    if (request.access.writes()) {
      pages = Math.min(wholePages(request), backpressure.dirtyRoomPages());
    } else if (request.access == Access.FILL) {
      pages = Math.min(pages, directory.residency.freeSlots());
    }
    return (int) Math.max(1, Math.min(pages, Pages.MAX_RUN));
  }

  /** How many pages from the current one on the request covers from end to end. */
  private long wholePages(Request request) {
    if (Pages.within(request.offsetBytes) != 0) {
      return 0;
    }
    boolean toTheEnd = request.endBytes == sizeBytes;
    return (toTheEnd ? Pages.startingFrom(request.endBytes) : Pages.containing(request.endBytes))
        - request.page();
  }

  private void noteMisses(Access access, boolean admitted, long firstPage, int pages) {
    countMisses(access, admitted, pages);
    for (int i = 0; access.isDemand() && i < pages; i++) {
      directory.onAccess(firstPage + i);
    }
  }

  /** Needs no lock. */
  void countMisses(Access access, boolean admitted, int pages) {
    Counters counters = directory.counters;
    if (access.isDemand()) {
      counters.add(access.writes() ? Counter.WRITE_MISSES : Counter.READ_MISSES, pages);
      counters.add(Counter.BYPASSED_PAGES, admitted ? 0 : pages);
    } else if (access.admits()) {
      counters.add(Counter.PREFETCHED_PAGES, pages);
    }
  }
}
