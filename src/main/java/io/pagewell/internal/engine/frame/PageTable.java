package io.pagewell.internal.engine.frame;

import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.common.Pages;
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
public final class PageTable {
  private static final int EMPTY = 0;
  private static final int DISTANCE_BITS = 2;
  private static final int FAR = (1 << DISTANCE_BITS) - 1;

  private final Frames frames;
  private final NativeMemory entries;
  private final int size;
  private final int tagShift;
  private final int tagMask;

  public PageTable(Frames frames, int frameCount) throws IOException {
    this.frames = frames;
    size = 2 * frameCount;
    tagShift = DISTANCE_BITS + Integer.SIZE - Integer.numberOfLeadingZeros(frameCount);
    tagMask = -1 << tagShift;
    entries = new NativeMemory((long) size * Integer.BYTES);
  }

  public boolean hasRoomFor(int frameCount) {
    return 2L * frameCount <= size;
  }

  /** Has the system supply the memory of an empty table now, and not later under the lock. */
  public void touch() {
    for (int i = 0; i < size; i += Pages.BYTES / Integer.BYTES) {
      set(i, EMPTY);
    }
  }

  public int find(long key) {
    int hash = Pages.hash(key);
    for (int i = home(hash); ; i = next(i)) {
      int entry = get(i);
      if (entry == EMPTY) {
        return NONE;
      }
      if ((entry & tagMask) == hash << tagShift && frames.key(frameOf(entry)) == key) {
        return frameOf(entry);
      }
    }
  }

  /** Reads these pages' entries, in a loop so short that the waits for memory overlap. */
  public void prefetch(long firstKey, long endKey) {
    for (long key = firstKey; key < endKey; key++) {
      get(home(Pages.hash(key)));
    }
  }

  /** Adds a frame, which has its page. The page must not be in the table. */
  public void add(int frame) {
    int hash = Pages.hash(frames.key(frame));
    int i = home(hash);
    while (get(i) != EMPTY) {
      i = next(i);
    }
    set(i, withDistance(withFrame(hash << tagShift, frame), distance(home(hash), i)));
  }

  /** Leads from a page to another frame that has the same page. */
  public void replace(int frame, int replacement) {
    int i = indexOf(frame);
    set(i, withFrame(get(i), replacement));
  }

  /** Closes the gap by moving later entries back, so the table never fills with tombstones. */
  public void remove(int frame) {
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

  public int home(int hash) {
    return (int) ((Integer.toUnsignedLong(hash) * size) >>> 32);
  }

  private int homeOf(int frame) {
    return home(Pages.hash(frames.key(frame)));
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
