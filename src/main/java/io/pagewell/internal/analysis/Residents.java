package io.pagewell.internal.analysis;

import it.unimi.dsi.fastutil.ints.Int2IntOpenHashMap;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Which page is in which slot of a simulated cache, and whether it is dirty. */
final class Residents {
  private static final int DIRTY = 1 << 31;

  /** The slot plus one for each page number, or null where that would take too much of the heap. */
  private final int @Nullable [] table;

  private final Int2IntOpenHashMap map = new Int2IntOpenHashMap(1024, 0.5f);

  /** For each slot, the page number plus one with the dirty bit, or zero. */
  private int[] pages = new int[16];

  Residents(int pageNumbers, long heapBytes) {
    table = (long) pageNumbers * Integer.BYTES <= heapBytes ? new int[pageNumbers] : null;
  }

  /** {@code NONE} if the page is not resident. */
  int slotOf(int pageNumber) {
    return (table != null ? table[pageNumber] : map.get(pageNumber)) - 1;
  }

  /** Changes nothing, and returns a number that means nothing. */
  int prefetch(long[] steps, int count) {
    int sum = 0;
    for (int i = 0; table != null && i < count; i++) {
      sum += table[Step.pageNumber(steps[i])];
    }
    return sum;
  }

  boolean isOccupied(int slot) {
    return slot >= 0 && slot < pages.length && pages[slot] != 0;
  }

  int pageNumberIn(int slot) {
    return (pages[slot] & ~DIRTY) - 1;
  }

  void markDirty(int slot) {
    pages[slot] |= DIRTY;
  }

  /** Puts a clean page into an empty slot. */
  void put(int pageNumber, int slot) {
    if (slot == pages.length) {
      pages = Arrays.copyOf(pages, 2 * slot);
    }
    pages[slot] = pageNumber + 1;
    if (table != null) {
      table[pageNumber] = slot + 1;
    } else {
      map.put(pageNumber, slot + 1);
    }
  }

  /** Empties an occupied slot, and tells whether its page was dirty. */
  boolean clear(int slot) {
    int state = pages[slot];
    pages[slot] = 0;
    int pageNumber = (state & ~DIRTY) - 1;
    if (table != null) {
      table[pageNumber] = 0;
    } else {
      map.remove(pageNumber);
    }
    return (state & DIRTY) != 0;
  }
}
