package io.pagewell;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.AsyncReads;
import io.pagewell.internal.engine.Engine;
import io.pagewell.internal.engine.Erasure;
import io.pagewell.internal.engine.Pages;
import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.trace.Operation;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A cache of 4 KiB pages, off the heap, in front of a disk image or another backing store.
 *
 * <pre>{@code
 * try (BlockCache cache = BlockCache.builder().capacityBytes(256L << 20).open(image)) {
 *   cache.write(offset, buffer);
 *   cache.flush();
 * }
 * }</pre>
 *
 * <p>Any number of threads may use it. A read returns the last completed write. Each page of a
 * request is read or written atomically, but a request of several pages is not atomic as a whole. A
 * write is durable once a later {@link #flush} or {@link #close} succeeds. An interrupt neither
 * ends a call nor harms the cache, and the thread's flag is kept.
 *
 * <p>A range outside the store is an {@link IndexOutOfBoundsException}, and changes nothing. After
 * an {@link IOException} the buffer's position is as it was; a read leaves the buffer's content
 * undefined, and a write may have changed some of its pages.
 */
public final class BlockCache implements Closeable {
  /** The size of a page. */
  public static final int PAGE_BYTES = Pages.BYTES;

  private static final int FAILED = RequestLog.FAILED;

  private final Engine engine;
  private final RequestLog log;
  private final Controls controls;
  private final Checks check;

  BlockCache(Engine engine, RequestLog log, Controls controls) {
    this.engine = engine;
    this.log = log;
    this.controls = controls;
    check = new Checks(engine);
  }

  /** Starts to set up a cache. */
  public static CacheBuilder builder() {
    return new CacheBuilder();
  }

  /** The size of the backing store. */
  public long sizeBytes() {
    return engine.sizeBytes();
  }

  /** Whether every call that would change the store fails. */
  public boolean isReadOnly() {
    return engine.config().fixed().readOnly();
  }

  /** Fills the buffer's remaining space, and moves its position to its limit. */
  public void read(long offsetBytes, ByteBuffer destination) throws IOException {
    read(offsetBytes, destination, destination.remaining());
  }

  private void read(long offsetBytes, ByteBuffer destination, int length) throws IOException {
    check.read(offsetBytes, destination, length);
    int index = destination.position();
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits = engine.read(offsetBytes, destination, index, length);
    } finally {
      log.end(Operation.READ, 0, offsetBytes, length, hits, startNanos);
    }
    destination.position(index + length);
  }

  /**
   * As {@link #read}, but it does not wait for the store, so one thread can keep many reads in
   * flight. The buffer belongs to the cache until the read ends, even if the future is cancelled.
   *
   * <p>A hit returns a completed future. Otherwise a thread of the cache's completes it, and runs
   * the actions that depend on it. They may use the cache in any way, but one that is slow delays
   * other reads, so give that an executor.
   *
   * @return a future that fails with what {@link #read} would throw, apart from a bad range or a
   *     read-only buffer, which this throws itself
   */
  public CompletableFuture<@Nullable Void> readAsync(long offsetBytes, ByteBuffer destination) {
    try {
      return tryRead(offsetBytes, destination)
          ? CompletableFuture.completedFuture(null)
          : startRead(offsetBytes, destination);
    } catch (IOException e) {
      return CompletableFuture.failedFuture(e);
    }
  }

  private CompletableFuture<@Nullable Void> startRead(long offsetBytes, ByteBuffer destination) {
    CompletableFuture<@Nullable Void> future = new CompletableFuture<>();
    int index = destination.position();
    int length = destination.remaining();
    long startNanos = log.begin();
    AsyncReads.Listener listener =
        (hits, failure) -> {
          log.end(
              Operation.READ, 0, offsetBytes, length, failure == null ? hits : FAILED, startNanos);
          if (failure == null) {
            destination.position(destination.limit());
            future.complete(null);
          } else {
            future.completeExceptionally(failure);
          }
        };
    try {
      engine.startRead(offsetBytes, destination, index, length, listener);
    } catch (IOException | RuntimeException | Error e) {
      listener.onEnd(0, e);
    }
    return future;
  }

  /** Writes the buffer's remaining bytes, and moves its position to its limit. */
  public void write(long offsetBytes, ByteBuffer source) throws IOException {
    write(offsetBytes, source, source.remaining(), false);
  }

  /**
   * As {@link #write}, and the data is on stable storage when this returns (a FUA write). Other
   * dirty pages stay in the cache.
   */
  public void writeDurable(long offsetBytes, ByteBuffer source) throws IOException {
    write(offsetBytes, source, source.remaining(), true);
  }

  private void write(long offsetBytes, ByteBuffer source, int length, boolean durable)
      throws IOException {
    check.write(offsetBytes, length);
    int index = source.position();
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits =
          durable
              ? engine.writeThrough(offsetBytes, source, index, length, true)
              : engine.write(offsetBytes, source, index, length);
    } finally {
      int flags = durable ? Recorder.DURABLE : 0;
      log.end(Operation.WRITE, flags, offsetBytes, length, hits, startNanos);
    }
    source.position(index + length);
  }

  /**
   * Reads one page at the buffer's position, which moves past it.
   *
   * @return the page's length: {@link #PAGE_BYTES}, or less for a short last page
   */
  public int readPage(long page, ByteBuffer destination) throws IOException {
    int length = check.pageLength(page, destination.remaining());
    read(page * PAGE_BYTES, destination, length);
    return length;
  }

  /**
   * Reads one page into the start of the array.
   *
   * @return the page's length: {@link #PAGE_BYTES}, or less for a short last page
   */
  public int readPage(long page, byte[] destination) throws IOException {
    int length = check.pageLength(page, destination.length);
    engine.checkOpen();
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits = engine.readPage(page, destination, length);
    } finally {
      log.end(Operation.READ, 0, page * PAGE_BYTES, length, hits, startNanos);
    }
    return length;
  }

  /**
   * Writes one page from the buffer's position, which moves past it.
   *
   * @return the page's length: {@link #PAGE_BYTES}, or less for a short last page
   */
  public int writePage(long page, ByteBuffer source) throws IOException {
    int length = check.pageLength(page, source.remaining());
    write(page * PAGE_BYTES, source, length, false);
    return length;
  }

  /**
   * Writes one page from the start of the array.
   *
   * @return the page's length: {@link #PAGE_BYTES}, or less for a short last page
   */
  public int writePage(long page, byte[] source) throws IOException {
    int length = check.pageLength(page, source.length);
    check.write(page * PAGE_BYTES, length);
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      hits = engine.writePage(page, source, length);
    } finally {
      log.end(Operation.WRITE, 0, page * PAGE_BYTES, length, hits, startNanos);
    }
    return length;
  }

  /**
   * As {@link #read}, but only if every page is a hit, so that an event loop never waits for the
   * store.
   *
   * @return false, with the position as it was, if the caller has to use {@link #read}
   */
  public boolean tryRead(long offsetBytes, ByteBuffer destination) throws IOException {
    check.read(offsetBytes, destination, destination.remaining());
    return tryServe(Operation.READ, offsetBytes, destination);
  }

  /**
   * As {@link #write}, but only if every page is a hit and nothing has to wait for the store.
   *
   * @return false, with the position as it was, if the caller has to use {@link #write}. If another
   *     thread evicted one of the pages meanwhile, those before it are written already.
   */
  public boolean tryWrite(long offsetBytes, ByteBuffer source) throws IOException {
    check.write(offsetBytes, source.remaining());
    return tryServe(Operation.WRITE, offsetBytes, source);
  }

  private boolean tryServe(Operation operation, long offsetBytes, ByteBuffer buffer) {
    int length = buffer.remaining();
    boolean write = operation == Operation.WRITE;
    long startNanos = log.begin();
    int hits = engine.tryServe(write, offsetBytes, buffer, buffer.position(), length);
    if (hits < 0) {
      return false;
    }
    log.end(operation, 0, offsetBytes, length, hits, startNanos);
    buffer.position(buffer.limit());
    return true;
  }

  /**
   * Reads a page without copying it. The view shows the page as it is now, until it is closed; it
   * holds up neither writers nor eviction.
   *
   * @throws IllegalStateException if 1,024 views are open already
   */
  public PageView view(long page) throws IOException {
    int length = check.pageLength(page, PAGE_BYTES);
    engine.checkOpen();
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      Engine.Pinned pinned = engine.pin(page, length);
      hits = pinned.hit() ? 1 : 0;
      return new PageView(pinned.pin(), length);
    } finally {
      log.end(Operation.READ, 0, page * PAGE_BYTES, length, hits, startNanos);
    }
  }

  /** Loads those pages of a range that are not cached. They count as neither hits nor misses. */
  public void prefetch(long offsetBytes, long lengthBytes) throws IOException {
    check.range(offsetBytes, lengthBytes);
    logged(
        Operation.PREFETCH,
        0,
        offsetBytes,
        lengthBytes,
        () -> engine.prefetch(offsetBytes, lengthBytes));
  }

  /**
   * Gives up a range's content and its space. In a file that can have holes, it then reads as
   * zeroes; elsewhere its content is the store's choice until it is written again.
   */
  public void trim(long offsetBytes, long lengthBytes) throws IOException {
    erase(Erasure.TRIM, offsetBytes, lengthBytes);
  }

  /** Makes a range read as zeroes, with a hole where the store can punch one. */
  public void writeZeroes(long offsetBytes, long lengthBytes) throws IOException {
    writeZeroes(offsetBytes, lengthBytes, false);
  }

  /**
   * Makes a range read as zeroes.
   *
   * @param keepAllocated whether the range must keep its space, so that a later write to it does
   *     not find the store full
   */
  public void writeZeroes(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    erase(keepAllocated ? Erasure.ZERO_ALLOCATED : Erasure.ZERO, offsetBytes, lengthBytes);
  }

  private void erase(Erasure how, long offsetBytes, long lengthBytes) throws IOException {
    check.write(offsetBytes, lengthBytes);
    logged(
        how == Erasure.TRIM ? Operation.TRIM : Operation.ZERO,
        how == Erasure.ZERO_ALLOCATED ? Recorder.KEEP_ALLOCATED : 0,
        offsetBytes,
        lengthBytes,
        () -> engine.erase(how, offsetBytes, lengthBytes));
  }

  /**
   * Says which parts of a range hold data and which are holes. A dirty page is data.
   *
   * @return consecutive extents from the offset on; they cover the range unless there would be more
   *     than {@code maxExtents}
   */
  public List<Extent> extents(long offsetBytes, long lengthBytes, int maxExtents)
      throws IOException {
    check.range(offsetBytes, lengthBytes);
    if (maxExtents < 1) {
      throw new IllegalArgumentException("maxExtents must be at least 1, not " + maxExtents);
    }
    return engine.extents(offsetBytes, lengthBytes, maxExtents);
  }

  /**
   * Puts every write, zeroing and trim that has completed, on any thread, on stable storage. If it
   * fails, the dirty pages stay in the cache and it can be tried again.
   */
  public void flush() throws IOException {
    engine.checkOpen();
    logged(Operation.FLUSH, 0, 0, 0, engine::flush);
  }

  /**
   * A channel over the whole store, with a position of its own. It cannot change the store's size,
   * and closing it neither flushes nor closes the cache.
   */
  public SeekableByteChannel asChannel() {
    return new CacheChannel(this);
  }

  /** The figures so far. They remain available after {@link #close}. */
  public CacheStats stats() {
    return controls.stats();
  }

  /**
   * Changes the mode for the writes that begin from now on. Leaving write-back mode also flushes;
   * if that fails, the mode has changed all the same.
   */
  public void setMode(CacheMode mode) throws IOException {
    controls.setMode(mode);
    if (mode != CacheMode.WRITE_BACK) {
      flush();
    }
  }

  /** Changes the policy, and keeps the pages. Misses wait while the new policy learns of them. */
  public void setPolicy(String policy) throws IOException {
    controls.setPolicy(policy);
  }

  /**
   * Changes the capacity, within the limits of {@link CacheBuilder#capacityBytes}. A smaller cache
   * keeps the pages that were hit most recently, and gives the rest of its memory back.
   *
   * @throws IOException if evicted pages cannot be written back. The capacity has changed, but they
   *     stay, and so does their memory until a later call succeeds.
   */
  public void resize(long capacityBytes) throws IOException {
    controls.resize(CacheBuilder.capacityPages(capacityBytes));
  }

  /**
   * As {@link CacheBuilder#recordTo}, from now on.
   *
   * @throws IllegalStateException if it is recording already
   */
  public void startRecording(Path recording) throws IOException {
    controls.startRecording(recording);
  }

  /**
   * Completes the recording's file, if there is one.
   *
   * @throws IOException if its disk has failed, so that the file ends early
   */
  public void stopRecording() throws IOException {
    log.stop();
  }

  /**
   * Flushes, then closes the store and the recording and gives the memory back. Calls in flight on
   * other threads complete or throw. A second call does nothing.
   *
   * @throws IOException if some data could not be stored; the message says how much. It is lost, so
   *     to be able to try again, call {@link #flush} first.
   */
  @Override
  public void close() throws IOException {
    controls.close();
  }

  boolean isClosed() {
    return engine.isClosed();
  }

  private interface Call {
    void run() throws IOException;
  }

  private void logged(Operation operation, int flags, long offsetBytes, long lengthBytes, Call call)
      throws IOException {
    long startNanos = log.begin();
    int hits = FAILED;
    try {
      call.run();
      hits = 0;
    } finally {
      log.end(operation, flags, offsetBytes, lengthBytes, hits, startNanos);
    }
  }
}
