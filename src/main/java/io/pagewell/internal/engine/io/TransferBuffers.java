package io.pagewell.internal.engine.io;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Loop;
import io.pagewell.internal.threads.Ration;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A pool's aligned buffers for device transfers, rationed among its volumes. A device never sees a
 * frame, so no fault of its can harm a cached page.
 */
public final class TransferBuffers {
  public static final int SMALL_PAGES = 16;

  private final Shelf small;
  private final Shelf large;

  /** The counts are the most that one volume gets. All together get twice as many. */
  public TransferBuffers(Loop loop, int smallCount, int largeCount) throws IOException {
    small = new Shelf(loop, SMALL_PAGES, smallCount, false);
    // In a huge page, a transfer is one piece of memory to the device, and not 256.
    large = new Shelf(loop, Pages.MAX_RUN, largeCount, true);
  }

  /** Gives the memory back. No transfer may be in flight. */
  public void discard() {
    small.discard();
    large.discard();
  }

  public Lender newLender() {
    return new Lender();
  }

  /** Lends buffers to one volume. */
  public final class Lender {
    private final Ration.Share smallShare = small.newShare();
    private final Ration.Share largeShare = large.newShare();

    private Lender() {}

    /** A loan of a buffer of at least this many pages, which is not yet asked for. */
    public Loan loanOf(int pages) {
      return pages <= SMALL_PAGES ? new Loan(small, smallShare) : new Loan(large, largeShare);
    }
  }

  /** One job's use of a buffer. */
  public static final class Loan {
    private final Shelf shelf;
    private final Ration.Share share;
    private boolean acquired;
    private @Nullable ByteBuffer buffer;

    private Loan(Shelf shelf, Ration.Share share) {
      this.shelf = shelf;
      this.share = share;
    }

    /** For a step of the job. The next one runs once a buffer is free. */
    public void acquire(Job job) {
      share.acquire(job);
      acquired = true;
    }

    /** For the steps after {@link #acquire}. */
    public ByteBuffer buffer() throws IOException {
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
        share.release();
      }
    }
  }

  /**
   * It maps one volume's worth at a time. The last buffer released comes first, so only as many
   * take memory as were ever in use at once.
   */
  private static final class Shelf {
    private final int bufferBytes;
    private final int countPerVolume;
    private final boolean hugePages;
    private final Ration ration;
    private final List<NativeMemory> slabs = new ArrayList<>();
    private ByteBuffer[] idle = {};
    private int idleCount;

    Shelf(Loop loop, int pages, int countPerVolume, boolean hugePages) throws IOException {
      this.countPerVolume = countPerVolume;
      this.hugePages = hugePages;
      bufferBytes = pages * Pages.BYTES;
      ration = new Ration(loop, 2 * countPerVolume);
      addSlab();
    }

    Ration.Share newShare() {
      return ration.newShare(countPerVolume);
    }

    /** No buffer may be idle. */
    private void addSlab() throws IOException {
      NativeMemory slab = new NativeMemory((long) countPerVolume * bufferBytes, hugePages);
      ByteBuffer[] more = Arrays.copyOf(idle, idle.length + countPerVolume);
      ByteBuffer all = slab.asBuffer();
      for (int i = 0; i < countPerVolume; i++) {
        more[i] = all.slice(i * bufferBytes, bufferBytes);
      }
      slabs.add(slab);
      idle = more;
      idleCount = countPerVolume;
    }

    synchronized ByteBuffer take() throws IOException {
      if (idleCount == 0) {
        addSlab();
      }
      return idle[--idleCount];
    }

    synchronized void putBack(ByteBuffer buffer) {
      idle[idleCount++] = buffer;
    }

    synchronized void discard() {
      for (int i = 0; i < slabs.size(); i++) {
        slabs.get(i).discard(0, (long) countPerVolume * bufferBytes);
      }
    }
  }
}
