package io.pagewell.internal.engine;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.access.AllocationMap;
import io.pagewell.internal.engine.access.CursorJob;
import io.pagewell.internal.engine.access.EraseJob;
import io.pagewell.internal.engine.access.RequestJob;
import io.pagewell.internal.engine.access.ResizeJob;
import io.pagewell.internal.engine.access.WriteThroughJob;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.Access;
import io.pagewell.internal.engine.directory.HitPath;
import io.pagewell.internal.engine.directory.MissCursor;
import io.pagewell.internal.engine.directory.Pin;
import io.pagewell.internal.engine.directory.VolumePages;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.engine.io.Store;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.engine.readahead.ReadAhead;
import io.pagewell.internal.engine.readahead.Streamers;
import io.pagewell.internal.engine.writeback.Cleaner;
import io.pagewell.internal.engine.writeback.LastFlush;
import io.pagewell.internal.engine.writeback.WriteBack;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Jobs;
import io.pagewell.internal.threads.Loop;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One disk in a pool. It serves what hits on the spot, and makes a job of anything else. The caller
 * runs that through {@link #jobs}, waiting for it or not. Ranges and buffers come checked, and the
 * buffers' positions are left alone.
 */
public final class Volume {
  private static final int TRIES_HALFWAY = 4;
  private static final ByteBuffer ZERO_PAGE = ByteBuffer.allocate(Pages.BYTES);

  private final VolumeIo io;
  private final VolumePages pages;
  private final boolean readOnly;
  private final Jobs jobs;
  private final LastFlush lastFlush;
  private final HitPath hitPath;
  private final HitPath sharedHitPath;
  private final WriteBack writeBack;
  private final ReadAhead readAhead;
  private final Cleaner cleaner;

  /** Held for a change of size, so that there is one at a time. */
  private final Object resizing = new Object();

  private volatile boolean writesThrough;
  private volatile Access writeAccess = Access.WRITE;

  Volume(VolumeIo io, Loop loop, VolumeConfig config, Streamers streamers, int aheadPages) {
    this.io = io;
    pages = io.pages();
    readOnly = config.readOnly();
    jobs = new Jobs(loop, Failures::closed);
    hitPath = pages.newHitPath();
    sharedHitPath = hitPath.forSharedBuffers();
    writeBack = new WriteBack(io);
    lastFlush = new LastFlush(writeBack, new Jobs(loop, Failures::closed));
    readAhead = new ReadAhead(io, jobs, streamers, aheadPages, config.cutoffPages());
    cleaner = new Cleaner(writeBack, loop, jobs, config.dirtyAgeNanos());
    cleaner.start();
  }

  public Jobs jobs() {
    return jobs;
  }

  VolumePages pages() {
    return pages;
  }

  public long sizeBytes() {
    return pages.sizeBytes();
  }

  /** No other open volume of its pool has it, and it is 0 for the first. */
  public int number() {
    return pages.number();
  }

  /**
   * Changes the size, and returns the one before.
   *
   * @param mayShrink if false, a volume that is larger already stays as it is
   */
  public long setSize(long sizeBytes, boolean mayShrink) throws IOException {
    synchronized (resizing) {
      long before = sizeBytes();
      if (sizeBytes > before || (sizeBytes < before && mayShrink)) {
        jobs.run(new ResizeJob(io, writeBack.durability(), sizeBytes));
      }
      return before;
    }
  }

  /** The best first. It works after close too, until the volume leaves its pool. */
  public long[] residentPagesByWorth() throws IOException {
    return pages.residentPagesByWorth();
  }

  public boolean isReadOnly() {
    return readOnly;
  }

  public boolean isDirect() {
    return io.store().isDirect();
  }

  public boolean isClosed() {
    return pages.isClosed();
  }

  public void checkOpen() throws IOException {
    pages.checkOpen();
  }

  /**
   * Sets how the writes that begin from now on are treated.
   *
   * @param through whether they go to the store before they end
   * @param admitted whether their misses are shown to the policy
   */
  public void setWrites(boolean through, boolean admitted) {
    writeAccess = admitted ? Access.WRITE : Access.WRITE_AROUND;
    writesThrough = through;
  }

  /** Serves a read's pages up to the first that is no hit, and returns the bytes served. */
  public int readHits(long offsetBytes, ByteBuffer target, int index, int length) {
    if (isInOnePage(offsetBytes, length)) {
      return hitPath.read(offsetBytes, target, index, length) ? length : 0;
    }
    return hitPath.serveHits(false, offsetBytes, target, index, length);
  }

  /** As {@link #readHits}, for a write that need not be durable. */
  public int writeHits(long offsetBytes, ByteBuffer source, int index, int length) {
    if (writesThrough) {
      return 0;
    } else if (isInOnePage(offsetBytes, length)) {
      return hitPath.write(offsetBytes, source, index, length) ? length : 0;
    }
    return hitPath.serveHits(true, offsetBytes, source, index, length);
  }

  /** Such a request skips the loop over pages, which compiles to slower code. */
  private static boolean isInOnePage(long offsetBytes, int length) {
    return length > 0 && length <= Pages.BYTES - Pages.within(offsetBytes);
  }

  public HitPath hitPath() {
    return hitPath;
  }

  public boolean tryReadPage(long page, byte[] target, int length) {
    return hitPath.readPage(page, target, length);
  }

  public boolean tryWritePage(long page, byte[] source, int length) {
    return !writesThrough && hitPath.writePage(page, source, length);
  }

  /** Whether {@link #tryServe} would serve all of this range just now. */
  public boolean isAllHits(boolean write, long offsetBytes, long endBytes) {
    return hitPath.covers(Pages.containing(offsetBytes), Pages.startingFrom(endBytes), write);
  }

  /** Serves a request if every page is a hit, and returns their number, or else −1. */
  public int tryServe(boolean write, long offsetBytes, ByteBuffer data, int index, int length) {
    return tryServe(hitPath, write, offsetBytes, data, index, length);
  }

  private int tryServe(
      HitPath path, boolean write, long offsetBytes, ByteBuffer data, int index, int length) {
    long endBytes = offsetBytes + length;
    long firstPage = Pages.containing(offsetBytes);
    long endPage = Pages.startingFrom(endBytes);
    if ((write && writesThrough)
        || (endPage - firstPage > 1 && !path.covers(firstPage, endPage, write))) {
      return -1;
    }
    int done =
        isInOnePage(offsetBytes, length)
            ? (path.serve(write, offsetBytes, data, index, length) ? length : 0)
            : path.serveHits(write, offsetBytes, data, index, length);
    // Giving up halfway would count the earlier pages twice, so a look-up that fails only because
    // an entry of the table moved past it is tried again.
    for (int tries = 1; done > 0 && done < length && tries < TRIES_HALFWAY; ) {
      int more = path.serveHits(write, offsetBytes + done, data, index + done, length - done);
      done += more;
      tries = more > 0 ? 1 : tries + 1;
    }
    return done < length ? -1 : Pages.touched(offsetBytes, length);
  }

  /** As {@link #tryServe}, for a buffer that an untrusted party can watch and change. */
  public int tryServeShared(
      boolean write, long offsetBytes, ByteBuffer data, int index, int length) {
    return tryServe(sharedHitPath, write, offsetBytes, data, index, length);
  }

  /** Serves a read's hits into such a buffer, and returns the job for the rest, if any is left. */
  public @Nullable CursorJob readShared(long offsetBytes, ByteBuffer target, int index, int length)
      throws IOException {
    int done = sharedHitPath.serveHits(false, offsetBytes, target, index, length);
    return done == length
        ? null
        : new RequestJob(
            io, sharedHitPath, restOfRead(offsetBytes, target, index, length, done), false);
  }

  /**
   * The job for what is left of a read.
   *
   * @param doneBytes what {@link #readHits} has served
   * @param ownsData whether nobody else can change the buffer until the request ends
   */
  public CursorJob read(
      long offsetBytes, ByteBuffer target, int index, int length, int doneBytes, boolean ownsData)
      throws IOException {
    return new RequestJob(
        io, hitPath, restOfRead(offsetBytes, target, index, length, doneBytes), ownsData);
  }

  private MissCursor restOfRead(
      long offsetBytes, ByteBuffer target, int index, int length, int doneBytes)
      throws IOException {
    long endBytes = offsetBytes + length;
    boolean bypass = readAhead.onMiss(Pages.containing(offsetBytes), Pages.startingFrom(endBytes));
    Access access = bypass ? Access.READ_AROUND : Access.READ;
    MissCursor cursor = new MissCursor(access, offsetBytes, endBytes, target, index);
    cursor.skipHits(doneBytes);
    return cursor;
  }

  /** As {@link #read}, for a write. */
  public CursorJob write(
      long offsetBytes, ByteBuffer source, int index, int length, int doneBytes, boolean durable) {
    Access access = writeAccess;
    MissCursor cursor = new MissCursor(access, offsetBytes, offsetBytes + length, source, index);
    cursor.skipHits(doneBytes);
    return writeJob(cursor, durable);
  }

  private CursorJob writeJob(MissCursor cursor, boolean durable) {
    return durable || writesThrough || cursor.access() == Access.WRITE_AROUND
        ? new WriteThroughJob(io, hitPath, writeBack, cursor, durable)
        : new RequestJob(io, hitPath, cursor, false);
  }

  /**
   * For a write whose caller does not wait, and so may be a while in sending the flush that follows
   * it. If one is expected, the write-back starts now. Should that fail, the flush tries again.
   */
  public void anticipateFlush(long offsetBytes, int length) {
    try {
      Job early =
          length == 0 || writesThrough || !io.store().startsTransfers()
              ? null
              : writeBack.aheadOfFlush(
                  Pages.containing(offsetBytes), Pages.touched(offsetBytes, length));
      if (early != null) {
        jobs.start(early, failure -> {});
      }
    } catch (IOException | OutOfMemoryError e) {
      // The volume has closed or the heap has run out, and this was only a head start.
      return;
    }
  }

  public Job prefetch(long offsetBytes, long endBytes) {
    return withoutData(Access.PREFETCH, offsetBytes, endBytes);
  }

  /** As {@link #prefetch}, but it stops when the cache is full. */
  public Job fillFreeSlots(long offsetBytes, long endBytes) {
    return withoutData(Access.FILL, offsetBytes, endBytes);
  }

  private Job withoutData(Access access, long offsetBytes, long endBytes) {
    return new RequestJob(
        io, hitPath, new MissCursor(access, offsetBytes, endBytes, null, 0), false);
  }

  public Job erase(Erasure how, long offsetBytes, long endBytes) {
    return new EraseJob(io, writeBack.durability(), this::zeroEdge, how, offsetBytes, endBytes);
  }

  private Job zeroEdge(long offsetBytes, long endBytes) {
    return writeJob(new MissCursor(Access.ZERO_EDGE, offsetBytes, endBytes, ZERO_PAGE, 0), false);
  }

  /** A pin that holds no page yet, for a view that ends at this byte. It must be released. */
  public Pin newPin(long endBytes) throws IOException {
    return pages.views().newPin(endBytes);
  }

  /** Has the pin hold a page, waiting for that if need be. Returns whether it was a hit. */
  public boolean pin(long page, Pin pin) throws IOException {
    if (hitPath.pin(page, pin)) {
      return true;
    }
    MissCursor cursor = new MissCursor(page, pin);
    jobs.run(new RequestJob(io, hitPath, cursor, false));
    return cursor.hits() > 0;
  }

  /** The job adds the extents to the list. */
  public Job extents(long offsetBytes, long endBytes, int maxExtents, List<Extent> found) {
    return io.store()
        .errand(() -> found.addAll(AllocationMap.of(io, offsetBytes, endBytes, maxExtents)));
  }

  public Job flush() {
    return readOnly ? Job.ofNothing() : writeBack.flush();
  }

  Job retiredPagesJob() {
    return writeBack.retiredPages();
  }

  void leave() {
    cleaner.stop();
    pages.leave();
  }

  /**
   * To be called once. Requests in flight complete or fail. Whatever fails, the device is closed.
   *
   * @param writesBack false to give up what is dirty, and leave the device unsynced
   */
  public void close(boolean writesBack) throws IOException {
    pages.close();
    // A zeroing in flight ends here, so the last sync covers it.
    jobs.shut();
    Store store = io.store();
    try (store) {
      if (writesBack && !readOnly) {
        lastFlush.run();
      }
    }
  }
}
