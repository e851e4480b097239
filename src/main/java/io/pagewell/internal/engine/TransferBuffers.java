package io.pagewell.internal.engine;

import java.nio.ByteBuffer;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * A bounded pool of aligned buffers for device transfers, made as they are needed. A device never
 * sees a frame, so no fault of its can harm a cached page.
 */
final class TransferBuffers {
  static final int SMALL_PAGES = 16;

  private final Pool small;
  private final Pool large;

  TransferBuffers(int smallCount, int largeCount) {
    small = new Pool(SMALL_PAGES, smallCount);
    large = new Pool(Pages.MAX_RUN, largeCount);
  }

  /** A cleared buffer of at least this many pages. Waits if all are in use. */
  ByteBuffer acquire(int pages) {
    return (pages <= SMALL_PAGES ? small : large).acquire();
  }

  /** Null if all are in use. */
  @Nullable ByteBuffer tryAcquireSmall() {
    return small.permits.tryAcquire() ? small.take() : null;
  }

  void release(ByteBuffer buffer) {
    (buffer.capacity() == small.bufferBytes ? small : large).release(buffer);
  }

  static ByteBuffer allocate(int sizeBytes) {
    return ByteBuffer.allocateDirect(sizeBytes + Pages.BYTES)
        .alignedSlice(Pages.BYTES)
        .slice(0, sizeBytes);
  }

  private static final class Pool {
    private final int bufferBytes;
    private final Semaphore permits;
    private final Deque<ByteBuffer> idle = new ConcurrentLinkedDeque<>();

    /** One buffer is made at once, so transfers go on even when others use up direct memory. */
    Pool(int pages, int count) {
      bufferBytes = pages * Pages.BYTES;
      permits = new Semaphore(count);
      idle.push(allocate(bufferBytes));
    }

    ByteBuffer acquire() {
      ByteBuffer buffer = null;
      while (buffer == null) {
        permits.acquireUninterruptibly();
        buffer = take();
      }
      return buffer;
    }

    /** Needs a permit. */
    @Nullable ByteBuffer take() {
      ByteBuffer buffer = idle.poll();
      return buffer == null ? tryAllocate() : buffer.clear();
    }

    /** On failure the permit is not given back, so the pool makes do with what it has. */
    private @Nullable ByteBuffer tryAllocate() {
      try {
        return allocate(bufferBytes);
      } catch (OutOfMemoryError e) {
        return null;
      }
    }

    void release(ByteBuffer buffer) {
      idle.push(buffer);
      permits.release();
    }
  }
}
