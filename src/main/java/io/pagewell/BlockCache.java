package io.pagewell;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.HitPath;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.internal.front.Checks;
import io.pagewell.internal.front.Disk;
import io.pagewell.internal.front.Disks;
import io.pagewell.internal.front.NonBlockingDisk;
import io.pagewell.internal.front.RequestLog;
import io.pagewell.internal.threads.Loop;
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
 * <p>It has memory of its own, unless it was opened in a {@link CachePool}. The calls that change
 * the capacity, the policy and the recording then act on the whole pool.
 *
 * <p>A range outside the store is an {@link IndexOutOfBoundsException}, and changes nothing. After
 * an {@link IOException} the buffer's position is as it was; a read leaves the buffer's content
 * undefined, and a write may have changed some of its pages.
 */
public final class BlockCache implements Closeable {
  /** The size of a page. */
  public static final int PAGE_BYTES = Pages.BYTES;

  static {
    Disks.openWith(cache -> ((BlockCache) cache).nonBlocking);
  }

  private final CachePool pool;
  private final Volume volume;
  private final Loop loop;
  private final Controls controls;
  private final Checks check;

  // For the short way of a read hit. With many caches open, each further object of this one's that
  // a hit touches is a miss in the processor's cache.
  private final HitPath hitPath;
  private final RequestLog poolLog;

  private final Disk disk;
  private final NonBlockingDisk nonBlocking;

  BlockCache(CachePool pool, Volume volume, Controls controls) {
    this.pool = pool;
    this.volume = volume;
    this.controls = controls;
    loop = pool.engine().loop();
    check = new Checks(volume);
    disk = new Disk(volume, controls.log(), check);
    nonBlocking = new NonBlockingDisk(pool.engine(), volume, controls.log(), check, disk);
    hitPath = volume.hitPath();
    poolLog = pool.log();
  }

  /** Starts to set up a cache. */
  public static CacheBuilder builder() {
    return new CacheBuilder();
  }

  /** The size of the backing store. */
  public long sizeBytes() {
    return volume.sizeBytes();
  }

  /**
   * Grows or shrinks the backing store. New space in a file reads as zeroes, and the next {@link
   * #flush} makes the size durable. A raw device or a remote disk can only grow, once it has been
   * enlarged by other means. A request in flight beyond the new end completes or throws.
   *
   * @throws IllegalStateException if it would cut off a part of an open {@link #view}
   * @throws IOException if the store cannot have this size. Nothing has changed then.
   */
  public void setSize(long sizeBytes) throws IOException {
    disk.setSize(sizeBytes, true);
  }

  /** As {@link #setSize}, but it never shrinks, whatever other threads do meanwhile. */
  void growTo(long sizeBytes) throws IOException {
    disk.setSize(sizeBytes, false);
  }

  /** Whether every call that would change the store fails. */
  public boolean isReadOnly() {
    return volume.isReadOnly();
  }

  /** Fills the buffer's remaining space, and moves its position to its limit. */
  public void read(long offsetBytes, ByteBuffer destination) throws IOException {
    read(offsetBytes, destination, destination.remaining());
  }

  private void read(long offsetBytes, ByteBuffer destination, int length) throws IOException {
    if (!poolLog.isIdle() || !hitPath.readUnchecked(offsetBytes, destination, length)) {
      disk.read(offsetBytes, destination, length);
    }
    destination.position(destination.position() + length);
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
      check.read(offsetBytes, destination, destination.remaining());
    } catch (IOException e) {
      return CompletableFuture.failedFuture(e);
    }
    Promise promise = new Promise(loop, destination);
    nonBlocking.readForUser(offsetBytes, destination, promise);
    return promise.handOut();
  }

  /**
   * As {@link #write}, but it waits neither for the store nor for room in the cache. The buffer and
   * the future are as in {@link #readAsync}. Requests that are in flight together may take effect
   * in any order, and a flush covers a write only if that has completed.
   *
   * @return a future that fails with what {@link #write} would throw, apart from a bad range, which
   *     this throws itself
   */
  public CompletableFuture<@Nullable Void> writeAsync(long offsetBytes, ByteBuffer source) {
    try {
      check.write(offsetBytes, source.remaining());
    } catch (IOException e) {
      return CompletableFuture.failedFuture(e);
    }
    Promise promise = new Promise(loop, source);
    nonBlocking.write(offsetBytes, source, false, promise);
    return promise.handOut();
  }

  /**
   * As {@link #flush}, but it does not wait. It covers what had completed when it was called.
   *
   * @return a future, as in {@link #readAsync}, that fails with what {@link #flush} would throw
   */
  public CompletableFuture<@Nullable Void> flushAsync() {
    Promise promise = new Promise(loop, null);
    nonBlocking.flush(promise);
    return promise.handOut();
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
    disk.write(offsetBytes, source, length, durable);
    source.position(source.position() + length);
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
    disk.readPage(page, destination, length);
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
    disk.writePage(page, source, length);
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
    if (!disk.tryServe(operation, offsetBytes, buffer)) {
      return false;
    }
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
    return disk.view(page, length, pin -> new PageView(pin, length));
  }

  /** Loads those pages of a range that are not cached. They count as neither hits nor misses. */
  public void prefetch(long offsetBytes, long lengthBytes) throws IOException {
    disk.prefetch(offsetBytes, lengthBytes);
  }

  /**
   * Gives up a range's content and its space. In a file that can have holes, it then reads as
   * zeroes; elsewhere its content is the store's choice until it is written again.
   */
  public void trim(long offsetBytes, long lengthBytes) throws IOException {
    disk.erase(Erasure.TRIM, offsetBytes, lengthBytes);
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
    disk.erase(Erasure.zeroing(keepAllocated), offsetBytes, lengthBytes);
  }

  /**
   * Says which parts of a range hold data and which are holes. A dirty page is data.
   *
   * @return consecutive extents from the offset on; they cover the range unless there would be more
   *     than {@code maxExtents}
   */
  public List<Extent> extents(long offsetBytes, long lengthBytes, int maxExtents)
      throws IOException {
    return disk.extents(offsetBytes, lengthBytes, maxExtents);
  }

  /**
   * Puts every write, zeroing and trim that has completed, on any thread, on stable storage. If it
   * fails, the dirty pages stay in the cache and it can be tried again.
   */
  public void flush() throws IOException {
    disk.flush();
  }

  /**
   * A channel over the whole store, with a position of its own. It cannot change the store's size,
   * and closing it neither flushes nor closes the cache.
   */
  public SeekableByteChannel asChannel() {
    return new CacheChannel(this, false);
  }

  /**
   * As {@link #asChannel}, but like a file's: a write beyond the end grows the store, and {@code
   * truncate} shrinks it. Each change of size is a call to the store, so buffer small appends.
   */
  public SeekableByteChannel asGrowingChannel() {
    return new CacheChannel(this, true);
  }

  /**
   * Flushes, and waits until the backing store itself has all that the flush covers. Without an
   * {@link SsdTier} that holds dirty data, this is the same as {@link #flush}.
   */
  public void drain() throws IOException {
    flush();
    controls.drainTier();
  }

  /** This store's figures so far. They remain available after {@link #close}. */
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

  /**
   * Changes the policy, and keeps the pages. Misses are not cached while the new policy learns of
   * them.
   */
  public void setPolicy(String policy) throws IOException {
    volume.checkOpen();
    pool.setPolicy(policy);
  }

  /**
   * Changes the capacity, within the limits of {@link CacheBuilder#capacityBytes}. A smaller cache
   * keeps the pages that were hit most recently, and gives the rest of its memory back.
   *
   * @throws IOException if evicted pages cannot be written back. The capacity has changed, but they
   *     stay, and so does their memory until a later call succeeds.
   */
  public void resize(long capacityBytes) throws IOException {
    volume.checkOpen();
    pool.resize(capacityBytes);
  }

  /**
   * As {@link CacheBuilder#recordTo}, from now on.
   *
   * @throws IllegalStateException if it is recording already
   */
  public void startRecording(Path recording) throws IOException {
    volume.checkOpen();
    pool.startRecording(recording);
  }

  /**
   * Completes the recording's file, if there is one.
   *
   * @throws IOException if its disk has failed, so that the file ends early
   */
  public void stopRecording() throws IOException {
    pool.stopRecording();
  }

  /**
   * Flushes, then closes the store and the recording and gives the memory back. In a pool, the
   * memory goes to the other caches and the recording goes on. Calls in flight on other threads
   * complete or throw. A second call does nothing.
   *
   * @throws IOException if some data could not be stored; the message says how much. It is lost, so
   *     to be able to try again, call {@link #flush} first.
   */
  @Override
  public void close() throws IOException {
    controls.close(true);
  }

  /**
   * As {@link #close}, but with no flush, for a file that is about to be deleted. What was written
   * since the last flush may be lost, in whole or in part. An {@link SsdTier} keeps its dirty data.
   */
  public void abandon() throws IOException {
    controls.close(false);
  }

  boolean isClosed() {
    return volume.isClosed();
  }
}
