package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.NONE;

import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;

/**
 * Finds a page's frame: a hash table with linear probing, at most half full, for one writer and any
 * number of readers.
 *
 * <p>An entry is one word: 32 bits of the page's hash, then the frame plus 1. Under the directory's
 * lock, {@link #find} is exact. Without it, a removal may move an entry past the reader, who then
 * finds nothing and must look again under the lock; and what is found may be stale by the time it
 * is used, so the reader checks the frame's state.
 */
final class PageTable {
  private static final long EMPTY = 0;

  private final Frames frames;
  private final NativeMemory entries;
  private final RunHints hints;
  private final int size;

  PageTable(Frames frames, int frameCount) throws IOException {
    this.frames = frames;
    size = 2 * frameCount;
    hints = new RunHints(frameCount);
    entries = new NativeMemory((long) size * Long.BYTES);
  }

  /** A copy with room for this many frames, or this table if it has room. */
  PageTable grownFor(int frameCount) throws IOException {
    if (2 * frameCount <= size) {
      return this;
    }
    PageTable grown = new PageTable(frames, frameCount);
    for (int i = 0; i < size; i++) {
      if (get(i) != EMPTY) {
        grown.add(frameOf(get(i)));
      }
    }
    return grown;
  }

  int find(long page) {
    int hash = hash(page);
    for (int i = home(hash); ; i = next(i)) {
      long entry = get(i);
      if (entry == EMPTY) {
        return NONE;
      }
      if (hashOf(entry) == hash && frames.page(frameOf(entry)) == page) {
        return frameOf(entry);
      }
    }
  }

  /** Some frame that may well be the page's, or {@code NONE}. It does not wait for memory. */
  int guess(long page) {
    int frame = hints.guess(page);
    return frame >= 0 && frame < size >> 1 ? frame : NONE;
  }

  /** Reads these pages' entries, in a loop so short that the waits for memory overlap. */
  void prefetch(long firstPage, long endPage) {
    for (long page = firstPage; page < endPage; page++) {
      get(home(hash(page)));
    }
  }

  /** Adds a frame, which has its page. The page must not be in the table. */
  void add(int frame) {
    long page = frames.page(frame);
    if (frame > 0 && frames.page(frame - 1) == page - 1) {
      hints.note(page, frame);
    }
    int hash = hash(page);
    int i = home(hash);
    while (get(i) != EMPTY) {
      i = next(i);
    }
    set(i, entry(hash, frame));
  }

  /** Leads from a page to another frame that has the same page. */
  void replace(int frame, int replacement) {
    int i = indexOf(frame);
    set(i, entry(hashOf(get(i)), replacement));
  }

  /** Closes the gap by moving later entries back, so the table never fills with tombstones. */
  void remove(int frame) {
    int gap = indexOf(frame);
    for (int i = next(gap); get(i) != EMPTY; i = next(i)) {
      long entry = get(i);
      if (distance(home(hashOf(entry)), i) >= distance(gap, i)) {
        set(gap, entry);
        gap = i;
      }
    }
    set(gap, EMPTY);
  }

  private int indexOf(int frame) {
    for (int i = home(hash(frames.page(frame))); get(i) != EMPTY; i = next(i)) {
      if (frameOf(get(i)) == frame) {
        return i;
      }
    }
    throw new IllegalStateException("frame " + frame + " is not in the table");
  }

  /** Two rounds, because one multiplication piles up pages whose stride is a Fibonacci number. */
  static int hash(long page) {
    long mixed = page * 0x9e3779b97f4a7c15L;
    return (int) (((mixed ^ (mixed >>> 32)) * 0xd6e8feb86659fd93L) >>> 32);
  }

  int home(int hash) {
    return (int) ((Integer.toUnsignedLong(hash) * size) >>> 32);
  }

  private int next(int i) {
    return i + 1 == size ? 0 : i + 1;
  }

  private int distance(int from, int to) {
    return to >= from ? to - from : to - from + size;
  }

  private static long entry(int hash, int frame) {
    return (long) hash << 32 | (frame + 1L);
  }

  private static int hashOf(long entry) {
    return (int) (entry >>> 32);
  }

  private static int frameOf(long entry) {
    return (int) entry - 1;
  }

  private long get(int i) {
    return entries.getLongVolatile((long) i * Long.BYTES);
  }

  private void set(int i, long entry) {
    entries.putLongRelease((long) i * Long.BYTES, entry);
  }
}
