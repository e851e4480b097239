package io.pagewell.internal.engine;

import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * A bounded pool of aligned buffers for device transfers. A device never sees a frame, so no fault
 * of its can harm a cached page.
 */
final class TransferBuffers {
  static final int SMALL_PAGES = 16;

  private final Pool small;
  private final Pool large;

  TransferBuffers(int smallCount, int largeCount) throws IOException {
    small = new Pool(SMALL_PAGES, smallCount, false);
    // In a huge page, a transfer is one piece of memory to the device, and not 256.
    large = new Pool(Pages.MAX_RUN, largeCount, true);
  }

  /** A cleared buffer of at least this many pages. Waits if all are in use. */
  ByteBuffer acquire(int pages) {
    Pool pool = pages <= SMALL_PAGES ? small : large;
    pool.permits.acquireUninterruptibly();
    return pool.idle.pop().clear();
  }

  /** Null if all are in use. */
  @Nullable ByteBuffer tryAcquireSmall() {
    return small.permits.tryAcquire() ? small.idle.pop().clear() : null;
  }

  void release(ByteBuffer buffer) {
    Pool pool = buffer.capacity() == SMALL_PAGES * Pages.BYTES ? small : large;
    pool.idle.push(buffer);
    pool.permits.release();
  }

  /** Gives the memory back. No transfer may be in flight. */
  void discard() {
    small.memory.discard(0, small.sizeBytes);
    large.memory.discard(0, large.sizeBytes);
  }

  /** The last one released comes first, so only as many take memory as were ever in use at once. */
  private static final class Pool {
    final int sizeBytes;
    final NativeMemory memory;
    final Semaphore permits;
    final Deque<ByteBuffer> idle = new ConcurrentLinkedDeque<>();

    Pool(int pages, int count, boolean hugePages) throws IOException {
      int bufferBytes = pages * Pages.BYTES;
      sizeBytes = count * bufferBytes;
      memory = new NativeMemory(sizeBytes, hugePages);
      permits = new Semaphore(count);
      ByteBuffer all = memory.asBuffer();
      for (int i = 0; i < count; i++) {
        idle.add(all.slice(i * bufferBytes, bufferBytes));
      }
    }
  }
}
