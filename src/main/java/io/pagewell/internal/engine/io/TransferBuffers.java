package io.pagewell.internal.engine.io;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Permits;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A bounded pool of aligned buffers for device transfers. A device never sees a frame, so no fault
 * of its can harm a cached page.
 */
public final class TransferBuffers {
  public static final int SMALL_PAGES = 16;

  private final Shelf small;
  private final Shelf large;

  public TransferBuffers(int smallCount, int largeCount) throws IOException {
    small = new Shelf(SMALL_PAGES, smallCount, false);
    // In a huge page, a transfer is one piece of memory to the device, and not 256.
    large = new Shelf(Pages.MAX_RUN, largeCount, true);
  }

  /** A loan of a buffer of at least this many pages, which is not yet asked for. */
  public Loan loanOf(int pages) {
    return new Loan(pages <= SMALL_PAGES ? small : large);
  }

  /** Gives the memory back. No transfer may be in flight. */
  public void discard() {
    small.memory.discard(0, small.sizeBytes);
    large.memory.discard(0, large.sizeBytes);
  }

  /** One job's use of a buffer. */
  public static final class Loan {
    private final Shelf shelf;
    private boolean acquired;
    private @Nullable ByteBuffer buffer;

    private Loan(Shelf shelf) {
      this.shelf = shelf;
    }

    /** For a step of the job. The next one runs once a buffer is free. */
    public void acquire(Job job) {
      shelf.permits.acquire(job, 1);
      acquired = true;
    }

    /** For the steps after {@link #acquire}. */
    public ByteBuffer buffer() {
      if (buffer == null) {
        buffer = shelf.take();
      }
      return buffer;
    }

    /** To be called once. It does nothing unless a buffer was asked for. */
    public void release() {
      if (buffer != null) {
        shelf.putBack(buffer);
      }
      if (acquired) {
        shelf.permits.release(1);
      }
    }
  }

  /** The last one released comes first, so only as many take memory as were ever in use at once. */
  private static final class Shelf {
    final int sizeBytes;
    final NativeMemory memory;
    final Permits permits;
    private final ByteBuffer[] idle;
    private int idleCount;

    Shelf(int pages, int count, boolean hugePages) throws IOException {
      int bufferBytes = pages * Pages.BYTES;
      sizeBytes = count * bufferBytes;
      memory = new NativeMemory(sizeBytes, hugePages);
      permits = new Permits(count);
      idle = new ByteBuffer[count];
      ByteBuffer all = memory.asBuffer();
      for (; idleCount < count; idleCount++) {
        idle[idleCount] = all.slice(idleCount * bufferBytes, bufferBytes);
      }
    }

    synchronized ByteBuffer take() {
      return idle[--idleCount];
    }

    synchronized void putBack(ByteBuffer buffer) {
      idle[idleCount++] = buffer;
    }
  }
}
