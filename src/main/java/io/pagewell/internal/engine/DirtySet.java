package io.pagewell.internal.engine;

import it.unimi.dsi.fastutil.longs.LongArrayList;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLongArray;

/** The frames whose {@code DIRTY} flag is set. A frame joins and leaves under its latch. */
final class DirtySet {
  private static final int WORDS = Frames.CHUNK_FRAMES / Long.SIZE;

  private final Frames frames;

  /** One array for each chunk of frames, set as the chunk is. */
  private final AtomicLongArray[] bits = new AtomicLongArray[Frames.MAX_CHUNKS];

  private final AtomicInteger count = new AtomicInteger();
  private final Wakeup cleaner;
  private volatile int wakeAtPages;

  /** Guarded by this. */
  private int chunkCount;

  DirtySet(Frames frames, EngineConfig config, Wakeup cleaner) {
    this.frames = frames;
    this.cleaner = cleaner;
    configure(config);
  }

  synchronized void configure(EngineConfig config) {
    for (; chunkCount * Frames.CHUNK_FRAMES < config.frameCount(); chunkCount++) {
      bits[chunkCount] = new AtomicLongArray(WORDS);
    }
    wakeAtPages = config.cleanFromPages();
  }

  int count() {
    return count.get();
  }

  void add(int frame) {
    flip(frame, 1);
    if (count.incrementAndGet() == wakeAtPages) {
      cleaner.wake();
    }
  }

  void remove(int frame) {
    flip(frame, -1);
    count.decrementAndGet();
  }

  /**
   * A dirty page changes frames. A scan must not miss it in both, so the two exclude each other.
   */
  synchronized void move(int from, int to) {
    flip(to, 1);
    flip(from, -1);
  }

  private void flip(int frame, int sign) {
    bits[frame / Frames.CHUNK_FRAMES].getAndAdd(frame / Long.SIZE % WORDS, sign * (1L << frame));
  }

  /**
   * In ascending order, every page of the range that is dirty throughout this call. A frame that is
   * reused meanwhile may add a page that is not dirty, or repeat one.
   */
  long[] pagesIn(long firstPage, long endPage) {
    long[] pages = scan(firstPage, endPage);
    Arrays.sort(pages);
    return pages;
  }

  long[] pages() {
    return pagesIn(0, Long.MAX_VALUE);
  }

  private synchronized long[] scan(long firstPage, long endPage) {
    LongArrayList pages = new LongArrayList();
    for (int i = 0; i < chunkCount * WORDS && count.get() > 0; i++) {
      for (long word = bits[i / WORDS].get(i % WORDS); word != 0; word &= word - 1) {
        long page = frames.page(i * Long.SIZE + Long.numberOfTrailingZeros(word));
        if (page >= firstPage && page < endPage) {
          pages.add(page);
        }
      }
    }
    return pages.toLongArray();
  }
}
