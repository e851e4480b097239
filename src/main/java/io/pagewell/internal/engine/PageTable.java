package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.NONE;

import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;

/**
 * Finds a page's frame: a hash table with linear probing, at most half full, for one writer and any
 * number of readers.
 *
 * <p>An entry is one int. From the bottom, it has its distance from its home up to {@code FAR}, the
 * frame plus 1, and as much of the page's hash as fits. The first and the last only save looking at
 * frames' headers, which have the pages.
 *
 * <p>Under the directory's lock, {@link #find} is exact. Without it, a removal may move an entry
 * past the reader, who then finds nothing and must look again under the lock; and what is found may
 * be stale by the time it is used, so the reader checks the frame's state.
 */
final class PageTable {
  private static final int EMPTY = 0;
  private static final int DISTANCE_BITS = 2;
  private static final int FAR = (1 << DISTANCE_BITS) - 1;

  private final Frames frames;
  private final NativeMemory entries;
  private final RunHints hints;
  private final int size;
  private final int tagShift;
  private final int tagMask;

  PageTable(Frames frames, int frameCount) throws IOException {
    this.frames = frames;
    size = 2 * frameCount;
    tagShift = DISTANCE_BITS + Integer.SIZE - Integer.numberOfLeadingZeros(frameCount);
    tagMask = -1 << tagShift;
    hints = new RunHints(frameCount);
    entries = new NativeMemory((long) size * Integer.BYTES);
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
      int entry = get(i);
      if (entry == EMPTY) {
        return NONE;
      }
      if ((entry & tagMask) == hash << tagShift && frames.page(frameOf(entry)) == page) {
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
    set(i, withDistance(withFrame(hash << tagShift, frame), distance(home(hash), i)));
  }

  /** Leads from a page to another frame that has the same page. */
  void replace(int frame, int replacement) {
    int i = indexOf(frame);
    set(i, withFrame(get(i), replacement));
  }

  /** Closes the gap by moving later entries back, so the table never fills with tombstones. */
  void remove(int frame) {
    int gap = indexOf(frame);
    for (int i = next(gap); get(i) != EMPTY; i = next(i)) {
      int entry = get(i);
      int fromHome = (entry & FAR) < FAR ? entry & FAR : distance(homeOf(frameOf(entry)), i);
      if (fromHome >= distance(gap, i)) {
        set(gap, withDistance(entry, fromHome - distance(gap, i)));
        gap = i;
      }
    }
    set(gap, EMPTY);
  }

  private int indexOf(int frame) {
    for (int i = homeOf(frame); get(i) != EMPTY; i = next(i)) {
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

  private int homeOf(int frame) {
    return home(hash(frames.page(frame)));
  }

  private int next(int i) {
    return i + 1 == size ? 0 : i + 1;
  }

  private int distance(int from, int to) {
    return to >= from ? to - from : to - from + size;
  }

  private int withFrame(int entry, int frame) {
    return (entry & (tagMask | FAR)) | (frame + 1) << DISTANCE_BITS;
  }

  private static int withDistance(int entry, int distance) {
    return (entry & ~FAR) | Math.min(distance, FAR);
  }

  private int frameOf(int entry) {
    return ((entry & ~tagMask) >>> DISTANCE_BITS) - 1;
  }

  private int get(int i) {
    return entries.getIntVolatile((long) i * Integer.BYTES);
  }

  private void set(int i, int entry) {
    entries.putIntRelease((long) i * Integer.BYTES, entry);
  }
}
