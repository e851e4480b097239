package io.pagewell.internal.policy.published;

import it.unimi.dsi.fastutil.HashCommon;

/**
 * TinyLFU's estimate of how often each page was used of late: a count-min sketch with four counters
 * of four bits for a page, all halved after ten counted uses for each page of the cache.
 */
public final class FrequencySketch {
  private static final int ROWS = 4;
  private static final int MAX_COUNT = 15;
  private static final int USES_PER_PAGE = 10;

  /** A page's counters are in one block, which is one cache line: two words for each row. */
  private static final int BLOCK_WORDS = 8;

  private final long[] words;
  private final int capacityPages;
  private long uses;

  public FrequencySketch(int capacityPages) {
    words = new long[Math.max(8, (capacityPages + BLOCK_WORDS - 1) / BLOCK_WORDS) * BLOCK_WORDS];
    this.capacityPages = capacityPages;
  }

  int capacityPages() {
    return capacityPages;
  }

  public int estimate(long page) {
    long hash = HashCommon.murmurHash3(page);
    int count = MAX_COUNT;
    for (int row = 0; row < ROWS; row++) {
      count = Math.min(count, (int) (words[word(hash, row)] >>> shift(hash, row)) & MAX_COUNT);
    }
    return count;
  }

  public void add(long page) {
    long hash = HashCommon.murmurHash3(page);
    boolean counted = false;
    for (int row = 0; row < ROWS; row++) {
      if (((words[word(hash, row)] >>> shift(hash, row)) & MAX_COUNT) < MAX_COUNT) {
        words[word(hash, row)] += 1L << shift(hash, row);
        counted = true;
      }
    }
    if (counted && ++uses == (long) USES_PER_PAGE * capacityPages) {
      uses /= 2;
      for (int i = 0; i < words.length; i++) {
        words[i] = (words[i] >>> 1) & 0x7777_7777_7777_7777L;
      }
    }
  }

  private int word(long hash, int row) {
    int block = (int) (((hash >>> 32) * (words.length / BLOCK_WORDS)) >>> 32);
    return block * BLOCK_WORDS + 2 * row + ((int) (hash >>> (8 * row + 4)) & 1);
  }

  private static int shift(long hash, int row) {
    return 4 * ((int) (hash >>> (8 * row)) & 15);
  }
}
