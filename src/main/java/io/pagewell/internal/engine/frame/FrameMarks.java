package io.pagewell.internal.engine.frame;

import java.util.concurrent.atomic.AtomicLongArray;
import java.util.function.IntConsumer;

/**
 * A mark for each frame, which any thread can set with no lock and no allocation. Three levels of
 * summary, each with a bit for a word of the level below, let a collector find the marks at a cost
 * that follows their number.
 *
 * <p>A marker sets its bits from the bottom up, and a collector clears them from the top down. So a
 * collection that starts after a marker has finished finds the mark, unless another has taken it.
 */
public final class FrameMarks {
  private static final int WORD_BITS = 6;
  private static final int WORDS_PER_CHUNK = Frames.CHUNK_FRAMES >> WORD_BITS;
  private static final int GROUPS_PER_CHUNK = WORDS_PER_CHUNK >> WORD_BITS;

  /** For each chunk of frames, its words and then a summary of each group of 64 words. */
  private final AtomicLongArray[] chunks = new AtomicLongArray[Frames.MAX_CHUNKS];

  private final AtomicLongArray groups =
      new AtomicLongArray(Frames.MAX_CHUNKS * GROUPS_PER_CHUNK / Long.SIZE + 1);

  private final AtomicLongArray top = new AtomicLongArray(groups.length() / Long.SIZE + 1);

  /** Only the thread that grows it uses this. */
  private int chunkCount;

  /** One thread at a time may call this, before any thread can learn of the new frames. */
  public void growTo(int frameCount) {
    for (int i = chunkCount; (long) i * Frames.CHUNK_FRAMES < frameCount; i++) {
      chunks[i] = new AtomicLongArray(WORDS_PER_CHUNK + GROUPS_PER_CHUNK);
      chunkCount = i + 1;
    }
  }

  /** Needs the frame's latch. */
  public void mark(int frame) {
    int word = frame >> WORD_BITS;
    int group = word >> WORD_BITS;
    AtomicLongArray chunk = chunks[frame / Frames.CHUNK_FRAMES];
    set(chunk, word % WORDS_PER_CHUNK, frame);
    set(chunk, WORDS_PER_CHUNK + group % GROUPS_PER_CHUNK, word);
    markGroup(group);
  }

  private void markGroup(int group) {
    set(groups, group >> WORD_BITS, group);
    set(top, group >> (2 * WORD_BITS), group >> WORD_BITS);
  }

  /** Needs the frame's latch. */
  public void unmark(int frame) {
    clear(chunks[frame / Frames.CHUNK_FRAMES], (frame >> WORD_BITS) % WORDS_PER_CHUNK, frame);
  }

  /**
   * The first group of frames from this one on that may have marks, or −1. It is for a collector.
   */
  public int nextGroup(int from) {
    for (int word = nextBit(top, from >> WORD_BITS); word >= 0; word = nextBit(top, word + 1)) {
      int start = Math.max(from, word << WORD_BITS);
      long bits = groups.get(word) >>> start;
      if (bits != 0) {
        return start + Long.numberOfTrailingZeros(bits);
      }
    }
    return -1;
  }

  private static int nextBit(AtomicLongArray words, int from) {
    for (int bit = from; bit >> WORD_BITS < words.length(); bit = (bit | (Long.SIZE - 1)) + 1) {
      long bits = words.get(bit >> WORD_BITS) >>> bit;
      if (bits != 0) {
        return bit + Long.numberOfTrailingZeros(bits);
      }
    }
    return -1;
  }

  /**
   * Hands each marked frame of a group to the collector, which must unmark it or throw. One thread
   * at a time may call this.
   */
  public void collect(int group, IntConsumer collector) {
    AtomicLongArray chunk = chunks[group / GROUPS_PER_CHUNK];
    int summary = WORDS_PER_CHUNK + group % GROUPS_PER_CHUNK;
    // The top bit stands for other groups too, so it is set again if one of them has marks.
    clear(top, group >> (2 * WORD_BITS), group >> WORD_BITS);
    clear(groups, group >> WORD_BITS, group);
    if (groups.get(group >> WORD_BITS) != 0) {
      set(top, group >> (2 * WORD_BITS), group >> WORD_BITS);
    }
    long words = chunk.getAndSet(summary, 0);
    try {
      for (; words != 0; words &= words - 1) {
        int word = (group << WORD_BITS) + Long.numberOfTrailingZeros(words);
        for (long bits = chunk.get(word % WORDS_PER_CHUNK); bits != 0; bits &= bits - 1) {
          collector.accept((word << WORD_BITS) + Long.numberOfTrailingZeros(bits));
        }
      }
    } finally {
      for (; words != 0; words &= words - 1) {
        set(chunk, summary, Long.numberOfTrailingZeros(words));
        markGroup(group);
      }
    }
  }

  private static void set(AtomicLongArray words, int index, int bit) {
    long old;
    do {
      old = words.get(index);
    } while ((old & 1L << bit) == 0 && !words.compareAndSet(index, old, old | 1L << bit));
  }

  private static void clear(AtomicLongArray words, int index, int bit) {
    long old;
    do {
      old = words.get(index);
    } while ((old & 1L << bit) != 0 && !words.compareAndSet(index, old, old & ~(1L << bit)));
  }
}
