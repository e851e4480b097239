package io.pagewell.internal.engine;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * Puts the parts together, and splits each request into pages. Ranges and buffers come checked, and
 * buffers' positions are left alone. A method that returns a count returns the pages hit.
 */
public final class Engine {
  private static final int TRIES_HALFWAY = 4;
  private static final ByteBuffer ZERO_PAGE = ByteBuffer.allocate(Pages.BYTES);

  private final Counters counters = new Counters();
  private final RangeClaims claims = new RangeClaims();
  private final Semaphore viewPermits;
  private final Store store;
  private final Directory directory;
  private final HitLog hitLog;
  private final HitPath hitPath;
  private final Loader loader;
  private final MissPath missPath;
  private final Durability durability;
  private final WriteBack writeBack;
  private final Eraser eraser;
  private final Cleaner cleaner;
  private final ReadAhead readAhead;
  private final Resizer resizer;
  private final AsyncReads asyncReads;

  /** Nothing runs until {@link #start}, so an engine that is not started needs no close. */
  public Engine(BlockDevice device, EngineConfig config) throws IOException {
    viewPermits = new Semaphore(config.maxViews());
    Wakeup wakeup = new Wakeup();
    store = new Store(device, counters);
    directory = new Directory(config, counters, wakeup);
    Backpressure backpressure = new Backpressure(directory, wakeup);
    hitLog = new HitLog(directory);
    hitPath = new HitPath(directory, hitLog);
    loader = new Loader(directory, claims, store);
    missPath = new MissPath(directory, hitLog, backpressure, loader, store.sizeBytes());
    readAhead = new ReadAhead(directory, loader, store.sizeBytes());
    durability = new Durability(directory, claims, store);
    writeBack = new WriteBack(directory, claims, store, durability);
    eraser = new Eraser(directory, hitLog, claims, store, durability);
    cleaner = new Cleaner(directory, writeBack, backpressure, wakeup);
    resizer = new Resizer(directory, hitLog, writeBack, backpressure);
    asyncReads = new AsyncReads(claims, store, loader, missPath, this::serveNoted);
  }

  public void start() {
    cleaner.start();
  }

  public EngineConfig config() {
    return directory.config();
  }

  /** Changes the capacity, the policy or the mode. One thread at a time may call this. */
  public void configure(EngineConfig next) throws IOException {
    directory.lock.lock();
    try {
      directory.checkOpen();
      hitLog.drain();
      directory.configure(next);
    } finally {
      directory.lock.unlock();
    }
  }

  /** Gives back the memory beyond the capacity. It must not overlap a change of that. */
  public void releaseSurplus() throws IOException {
    resizer.releaseSurplus();
  }

  public long sizeBytes() {
    return store.sizeBytes();
  }

  public boolean isClosed() {
    return directory.isClosed();
  }

  public void checkOpen() throws IOException {
    directory.checkOpen();
  }

  public int read(long offsetBytes, ByteBuffer target, int index, int length) throws IOException {
    return isInOnePage(offsetBytes, length) && hitPath.read(offsetBytes, target, index, length)
        ? 1
        : serve(Access.READ, offsetBytes, offsetBytes + length, target, index);
  }

  /** For a read that {@link #tryServe} has declined. See {@link AsyncReads#start}. */
  public void startRead(
      long offsetBytes, ByteBuffer target, int index, int length, AsyncReads.Listener listener)
      throws IOException {
    long endBytes = offsetBytes + length;
    // Here and not on the pool, so that streams are seen in the order of asking.
    Access onMiss = readAhead.onMiss(Pages.containing(offsetBytes), Pages.startingFrom(endBytes));
    asyncReads.start(new Request(onMiss, offsetBytes, endBytes, target, index), listener);
  }

  private int serveNoted(Request read) throws IOException {
    return serve(Access.READ, read.access, read.offsetBytes, read.endBytes, read.data, read.index);
  }

  public int write(long offsetBytes, ByteBuffer source, int index, int length) throws IOException {
    if (config().writeThrough()) {
      return writeThrough(offsetBytes, source, index, length, false);
    }
    return isInOnePage(offsetBytes, length) && hitPath.write(offsetBytes, source, index, length)
        ? 1
        : serve(Access.WRITE, offsetBytes, offsetBytes + length, source, index);
  }

  /** Such a hit skips the splitter, which the compiler mixes with the misses into slower code. */
  private static boolean isInOnePage(long offsetBytes, int length) {
    return length > 0 && length <= Pages.BYTES - Pages.within(offsetBytes);
  }

  /** Goes a run at a time, so that a large request never has much of the cache dirty. */
  public int writeThrough(
      long offsetBytes, ByteBuffer source, int index, int length, boolean durable)
      throws IOException {
    long endBytes = offsetBytes + length;
    long mark = durability.mark();
    boolean needsSync = false;
    int hits = 0;
    for (long at = offsetBytes, runEnd; at < endBytes; at = runEnd) {
      runEnd = at + Math.min(endBytes - at, Pages.start(Pages.MAX_RUN) - Pages.within(at));
      long unsyncedChanges = durability.unsyncedChanges();
      hits += serve(config().writeAccess(), at, runEnd, source, index + (int) (at - offsetBytes));
      int pages = (int) (Pages.startingFrom(runEnd) - Pages.containing(at));
      if (durable && !needsSync) {
        needsSync = !writeBack.writeRunDurably(Pages.containing(at), pages, unsyncedChanges);
      } else {
        writeBack.writeRun(Pages.containing(at), pages);
      }
    }
    if (durable && needsSync) {
      durability.sync(mark);
    }
    return hits;
  }

  private int serve(
      Access access, long offsetBytes, long endBytes, @Nullable ByteBuffer data, int index)
      throws IOException {
    return serve(access, access == Access.READ ? null : access, offsetBytes, endBytes, data, index);
  }

  /**
   * The one splitter: a head, whole pages and a tail are all just parts of one page.
   *
   * @param onMiss null for a read that the read-ahead has yet to hear of
   */
  private int serve(
      Access access,
      @Nullable Access onMiss,
      long offsetBytes,
      long endBytes,
      @Nullable ByteBuffer data,
      int index)
      throws IOException {
    long firstPage = Pages.containing(offsetBytes);
    long endPage = Pages.startingFrom(endBytes);
    int hits = 0;
    for (long at = offsetBytes; at < endBytes; ) {
      int atIndex = index + (int) (at - offsetBytes);
      int length = Pages.firstPart(at, endBytes);
      hitPath.prepare(Pages.containing(at), firstPage, endPage);
      if (data != null && access.isDemand() && tryHit(access.writes(), at, data, atIndex, length)) {
        hits++;
        at += length;
      } else {
        if (onMiss == null) {
          onMiss = readAhead.onMiss(firstPage, endPage);
        }
        Request request = new Request(onMiss, at, endBytes, data, atIndex);
        missPath.serve(request);
        hits += request.hit ? 1 : 0;
        at = request.offsetBytes;
      }
    }
    return hits;
  }

  private boolean tryHit(boolean write, long offsetBytes, ByteBuffer data, int index, int length) {
    return write
        ? hitPath.write(offsetBytes, data, index, length)
        : hitPath.read(offsetBytes, data, index, length);
  }

  /** Serves a request if that needs no wait, and returns −1 if it would. */
  public int tryServe(boolean write, long offsetBytes, ByteBuffer data, int index, int length) {
    long endBytes = offsetBytes + length;
    long firstPage = Pages.containing(offsetBytes);
    long endPage = Pages.startingFrom(endBytes);
    if ((write && config().writeThrough())
        || (endPage - firstPage > 1 && !hitPath.covers(firstPage, endPage, write))) {
      return -1;
    }
    int hits = 0;
    for (long at = offsetBytes; at < endBytes; at += Pages.firstPart(at, endBytes), hits++) {
      int atIndex = index + (int) (at - offsetBytes);
      int part = Pages.firstPart(at, endBytes);
      // Giving up halfway would count the earlier pages twice, so a look-up that fails only
      // because an entry of the table moved past it is tried again.
      for (int tries = hits == 0 ? 1 : TRIES_HALFWAY; !tryHit(write, at, data, atIndex, part); ) {
        if (--tries == 0) {
          return -1;
        }
      }
    }
    return hits;
  }

  public int readPage(long page, byte[] target, int length) throws IOException {
    return hitPath.readPage(page, target, length)
        ? 1
        : read(Pages.start(page), ByteBuffer.wrap(target), 0, length);
  }

  public int writePage(long page, byte[] source, int length) throws IOException {
    return !config().writeThrough() && hitPath.writePage(page, source, length)
        ? 1
        : write(Pages.start(page), ByteBuffer.wrap(source), 0, length);
  }

  public void prefetch(long offsetBytes, long lengthBytes) throws IOException {
    serve(Access.PREFETCH, offsetBytes, offsetBytes + lengthBytes, null, 0);
  }

  /** As {@link #prefetch}, but it stops when the cache is full. */
  void fillFreeSlots(long offsetBytes, long lengthBytes) throws IOException {
    serve(Access.FILL, offsetBytes, offsetBytes + lengthBytes, null, 0);
  }

  /** The best first. It works after close too. */
  long[] residentPagesByWorth() {
    int frameCount =
        directory.locked(
            () -> {
              hitLog.drain();
              return directory.framesEverUsed();
            });
    return Arrays.stream(directory.usage.ranking(frameCount))
        .mapToLong(directory.frames::page)
        .toArray();
  }

  /** A short last page is never whole here, so the simulator needs no size to do the same. */
  public void erase(Erasure how, long offsetBytes, long lengthBytes) throws IOException {
    long endBytes = offsetBytes + lengthBytes;
    long firstWhole = Pages.startingFrom(offsetBytes);
    long endWhole = Pages.containing(endBytes);
    long headBytes = Pages.within(offsetBytes) == 0 ? 0 : Pages.firstPart(offsetBytes, endBytes);
    zeroEdge(offsetBytes, offsetBytes + headBytes);
    if (firstWhole < endWhole) {
      eraser.erase(how, firstWhole, endWhole);
    }
    if (firstWhole <= endWhole) {
      zeroEdge(Pages.start(endWhole), endBytes);
    }
  }

  private void zeroEdge(long offsetBytes, long endBytes) throws IOException {
    serve(Access.ZERO_EDGE, offsetBytes, endBytes, ZERO_PAGE, 0);
    if (config().writeThrough() && offsetBytes < endBytes) {
      writeBack.writeRun(Pages.containing(offsetBytes), 1);
    }
  }

  /** A pinned page, and whether it was a hit. */
  public record Pinned(Pin pin, boolean hit) {}

  public Pinned pin(long page, int length) throws IOException {
    if (!viewPermits.tryAcquire()) {
      throw new IllegalStateException(
          config().maxViews() + " views are open, which is the limit; close one first");
    }
    int frame = Frames.NONE;
    try {
      frame = hitPath.pin(page);
      boolean hit = frame != Frames.NONE;
      if (!hit) {
        long offsetBytes = Pages.start(page);
        Request request = new Request(Access.READ, offsetBytes, offsetBytes + length, null, 0);
        missPath.serve(request);
        frame = request.pinnedFrame;
        hit = request.hit;
      }
      return new Pinned(new Pin(directory, viewPermits, frame), hit);
    } finally {
      if (frame == Frames.NONE) {
        viewPermits.release();
      }
    }
  }

  public List<Extent> extents(long offsetBytes, long lengthBytes, int maxExtents)
      throws IOException {
    return AllocationMap.of(
        directory.dirty, store, offsetBytes, offsetBytes + lengthBytes, maxExtents);
  }

  public void flush() throws IOException {
    if (config().fixed().readOnly()) {
      return;
    }
    long mark = durability.mark();
    try {
      writeBack.write(directory.dirty.pages());
    } catch (IOException e) {
      // What did reach the device should still be made safe.
      try {
        durability.sync(mark);
      } catch (IOException alsoFailed) {
        e.addSuppressed(alsoFailed);
      }
      throw e;
    }
    // Even with nothing dirty: the device may hold the cleaner's writes in a cache of its own.
    durability.sync(mark);
  }

  /** The figures of one moment. */
  public record Snapshot(
      Map<Counter, Long> counts, EngineConfig config, List<Advisor.Guess> advice, boolean direct) {}

  public Snapshot snapshot() {
    boolean direct = store.isDirect();
    directory.lock.lock();
    try {
      hitLog.drain();
      Map<Counter, Long> counts = counters.snapshot();
      counts.put(Counter.RESIDENT_PAGES, (long) directory.residency.residentPages());
      counts.put(Counter.DIRTY_PAGES, (long) directory.dirty.count());
      return new Snapshot(counts, config(), directory.advisor.guesses(), direct);
    } finally {
      directory.lock.unlock();
    }
  }

  /** To be called once. Whatever fails, the device is closed and the memory given back. */
  public void close() throws IOException {
    directory.lock.lock();
    try {
      directory.markClosed();
    } finally {
      directory.lock.unlock();
    }
    try (store) {
      cleaner.awaitStop();
      // A zeroing in flight ends now, so the last sync covers it.
      claims.claimAll().release();
      flushForTheLastTime();
    } finally {
      writeBack.stop();
      readAhead.stop();
      loader.buffers.discard();
      directory.frames.discardData(0, Integer.MAX_VALUE);
    }
  }

  private void flushForTheLastTime() throws IOException {
    try {
      flush();
    } catch (IOException e) {
      long[] pages = directory.dirty.pages();
      long bytes = 0;
      for (long page : pages) {
        bytes += store.bytesIn(page, 1);
      }
      String where = pages.length == 1 ? "1 page" : pages.length + " pages";
      String lost = bytes + " bytes in " + where + " could not be stored and are lost: ";
      throw Failures.because(pages.length == 0 ? "" : lost, e);
    }
  }
}
