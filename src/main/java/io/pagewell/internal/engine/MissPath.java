package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.DIRTY;
import static io.pagewell.internal.engine.Frames.LATCHED;
import static io.pagewell.internal.engine.Frames.NONE;
import static io.pagewell.internal.engine.Frames.ONE_VERSION;
import static io.pagewell.internal.engine.Frames.ONE_VIEW;
import static io.pagewell.internal.engine.Frames.RESIDENT;
import static io.pagewell.internal.engine.Frames.VALID;
import static io.pagewell.internal.engine.Frames.VIEWS;
import static io.pagewell.internal.engine.Frames.has;

import io.pagewell.internal.engine.RangeClaims.Claim;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Serves what the {@link HitPath} cannot: one page that is in the table, or a run of pages that are
 * not. A thread serves its own request from the frames that it fills before anyone else can use
 * them, so it gets on however small the cache is.
 */
final class MissPath {
  private static final int SMALL_LOADS_IN_FLIGHT = 128;
  private static final int LARGE_LOADS_IN_FLIGHT = 16;

  private final Directory directory;
  private final Frames frames;
  private final HitLog hitLog;
  private final Backpressure backpressure;
  private final RangeClaims claims;
  private final Store store;
  private final TransferBuffers buffers =
      new TransferBuffers(SMALL_LOADS_IN_FLIGHT, LARGE_LOADS_IN_FLIGHT);

  MissPath(
      Directory directory,
      HitLog hitLog,
      Backpressure backpressure,
      RangeClaims claims,
      Store store) {
    this.directory = directory;
    this.hitLog = hitLog;
    this.backpressure = backpressure;
    this.claims = claims;
    this.store = store;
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
      if (!run.isEmpty()) {
        fill(request, run);
      }
      if (request.access.writes()) {
        backpressure.pace(pages);
      }
    } finally {
      abandon(run);
    }
  }

  /**
   * Serves a page or reserves a run; or waits, and returns false since anything may have changed.
   */
  private boolean tryStart(Request request, IntList run) throws IOException {
    directory.checkOpen();
    hitLog.drain();
    int frame = directory.table.find(request.page());
    long state = frame == NONE ? 0 : frames.state(frame);
    if (frame != NONE && !has(state, VALID)) {
      // Another thread is loading it, and that one load serves us both.
      directory.await();
      return false;
    }
    if (request.access.writes() && !has(state, DIRTY) && backpressure.dirtyRoomPages() <= 0) {
      backpressure.awaitOrFail(() -> backpressure.dirtyRoomPages() > 0);
      return false;
    }
    return frame == NONE ? tryReserve(request, run) : tryServePresent(request, frame);
  }

  private boolean tryServePresent(Request request, int found) throws IOException {
    Access access = request.access;
    boolean spare = directory.hasSpareFrame();
    // No view can be added to a retired frame, but one can to a resident frame until it is latched.
    if (!spare && access.writes() && has(frames.state(found), VIEWS)) {
      backpressure.awaitOrFail(directory::hasSpareFrame);
      return false;
    }
    boolean hit = has(frames.state(found), RESIDENT);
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
      frame = directory.copyAwayFromViews(frame, state);
      state = frames.state(frame) & ~LATCHED;
    }
    if (access.writes()) {
      state = directory.markDirty(frame, state) + ONE_VERSION;
    }
    try {
      request.servePage(frames, frame);
      state = pinIfAsked(request, frame, state);
    } finally {
      directory.settle(frame, state);
    }
    if (!hit) {
      countMisses(access, access.admits(), 1);
    } else if (access.isDemand()) {
      request.hit = true;
      directory.counters.add(access.writes() ? Counter.WRITE_HITS : Counter.READ_HITS, 1);
      directory.residency.onHit(frames.slot(frame));
    }
    return true;
  }

  private static long pinIfAsked(Request request, int frame, long state) {
    if (!request.pins()) {
      return state;
    }
    request.pinnedFrame = frame;
    return state + ONE_VIEW;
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
    countMisses(access, access.admits(), run.size());
    return true;
  }

  /** While write-back fails, a plain read borrows a frame of the reserve and caches nothing. */
  private boolean tryReserveWithoutSpare(Request request, IntList run) throws IOException {
    if (request.access != Access.READ || request.pins()) {
      backpressure.awaitOrFail(directory::hasSpareFrame);
    } else if (!backpressure.isCleaningFailing()) {
      backpressure.await(() -> directory.hasSpareFrame() || backpressure.isCleaningFailing());
    } else if (!directory.hasFreeFrame()) {
      directory.await();
    } else {
      run.add(directory.beginLoad(request.page(), false));
      countMisses(Access.READ, false, 1);
      return true;
    }
    return false;
  }

  /** A write's run is either whole pages, which need no read, or one partial page. */
  private int maxRunPages(Request request) {
    long pages = Pages.startingFrom(request.endBytes) - request.page();
    if (request.access.writes()) {
      pages = Math.min(wholePages(request), backpressure.dirtyRoomPages());
    }
    return (int) Math.max(1, Math.min(pages, Pages.MAX_RUN));
  }

  /** How many pages from the current one on the request covers from end to end. */
  private long wholePages(Request request) {
    if (Pages.within(request.offsetBytes) != 0) {
      return 0;
    }
    boolean toTheEnd = request.endBytes == store.sizeBytes();
    return (toTheEnd ? Pages.startingFrom(request.endBytes) : Pages.containing(request.endBytes))
        - request.page();
  }

  private void countMisses(Access access, boolean admitted, int pages) {
    Counters counters = directory.counters;
    if (access.isDemand()) {
      counters.add(access.writes() ? Counter.WRITE_MISSES : Counter.READ_MISSES, pages);
      counters.add(Counter.BYPASSED_PAGES, admitted ? 0 : pages);
    } else if (access == Access.PREFETCH) {
      counters.add(Counter.PREFETCHED_PAGES, pages);
    }
  }

  private void fill(Request request, IntList run) throws IOException {
    if (request.access.writes() && wholePages(request) > 0) {
      serveAndPublish(request, run);
      return;
    }
    // The claim lasts until the frames are valid, or a zeroing could slip in and miss them.
    long firstPage = request.page();
    Claim claim = claims.claim(firstPage, firstPage + run.size());
    try {
      load(firstPage, run);
      serveAndPublish(request, run);
    } finally {
      claim.release();
    }
  }

  private void load(long firstPage, IntList run) throws IOException {
    ByteBuffer buffer = buffers.acquire(run.size());
    try {
      directory.checkOpen();
      store.read(firstPage, run.size(), buffer);
      for (int i = 0; i < run.size(); i++) {
        frames.copyIn(run.getInt(i), 0, buffer, i * Pages.BYTES, store.bytesIn(firstPage + i, 1));
      }
    } finally {
      buffers.release(buffer);
    }
  }

  private void serveAndPublish(Request request, IntList run) throws IOException {
    for (int i = 0; i < run.size(); i++) {
      request.servePage(frames, run.getInt(i));
    }
    directory.lock.lock();
    try {
      directory.checkOpen();
      while (!run.isEmpty()) {
        int frame = run.removeInt(run.size() - 1);
        if (request.pins()) {
          frames.unlatch(frame, pinIfAsked(request, frame, frames.latch(frame)));
        }
        directory.publish(frame, request.access.writes());
      }
    } finally {
      directory.signal();
      directory.lock.unlock();
    }
  }

  /** Gives back the frames of a load that failed. Those who waited for it try for themselves. */
  private void abandon(IntList run) {
    if (run.isEmpty()) {
      return;
    }
    directory.lock.lock();
    try {
      directory.dropAll(run, true);
    } finally {
      directory.lock.unlock();
    }
  }
}
