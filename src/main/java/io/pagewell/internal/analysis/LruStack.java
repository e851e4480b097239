package io.pagewell.internal.analysis;

import it.unimi.dsi.fastutil.ints.IntComparators;
import it.unimi.dsi.fastutil.ints.IntHeapPriorityQueue;
import java.util.Arrays;

/**
 * Mattson's LRU stack, which tells how deep a page lies in O(log pages). An LRU cache of C pages
 * holds the top C entries, for every C at once.
 *
 * <p>Each access takes the next cell of a row, and a Fenwick tree counts the cells in use. When the
 * row is used up, its entries are moved to the front. A trimmed page leaves a gap in its place,
 * because a real cache gains a free slot and does not get an evicted page back. A later access from
 * below the topmost gap fills that slot, and so moves the gap down to where the page came from.
 */
final class LruStack {
  /** The distance of a page that is not in the stack. */
  static final int ABSENT = -1;

  /** An array cannot have more cells than twice this. */
  static final int MAX_PAGES = (1 << 30) - 16;

  private static final int EMPTY = -1;
  private static final int GAP = -2;

  // Cells count from 1, so that 0 means none.
  private final int[] cellOfPage;
  private final int[] owners;
  private final int[] tree;
  private final IntHeapPriorityQueue gaps =
      new IntHeapPriorityQueue(IntComparators.OPPOSITE_COMPARATOR);
  private int top;
  private int entries;

  /** An empty stack for pages numbered from 0 to {@code pages - 1}. */
  LruStack(int pages) {
    cellOfPage = new int[pages];
    owners = new int[2 * pages + 2];
    tree = new int[owners.length];
  }

  /** Puts a page on top, and returns how many entries were above it, or {@link #ABSENT}. */
  int access(int page) {
    int cell = cellOfPage[page];
    if (cell != 0 && cell == top) {
      return 0;
    }
    int distance = cell == 0 ? ABSENT : entries - entriesUpTo(cell);
    if (!gaps.isEmpty() && gaps.firstInt() > cell) {
      clear(gaps.dequeueInt());
      remove(page);
    } else if (cell != 0) {
      clear(cell);
    }
    if (top == owners.length - 1) {
      compact();
    }
    cellOfPage[page] = ++top;
    owners[top] = page;
    count(top, 1);
    return distance;
  }

  void remove(int page) {
    int cell = cellOfPage[page];
    if (cell != 0) {
      cellOfPage[page] = 0;
      owners[cell] = GAP;
      gaps.enqueue(cell);
    }
  }

  private void clear(int cell) {
    owners[cell] = EMPTY;
    count(cell, -1);
  }

  private void count(int cell, int change) {
    entries += change;
    for (int i = cell; i > 0 && i < tree.length; i += i & -i) {
      tree[i] += change;
    }
  }

  private int entriesUpTo(int cell) {
    int sum = 0;
    for (int i = cell; i > 0; i &= i - 1) {
      sum += tree[i];
    }
    return sum;
  }

  private void compact() {
    gaps.clear();
    int used = top;
    top = 0;
    for (int cell = 1; cell <= used; cell++) {
      int owner = owners[cell];
      if (owner == GAP) {
        owners[++top] = GAP;
        gaps.enqueue(top);
      } else if (owner != EMPTY) {
        owners[++top] = owner;
        cellOfPage[owner] = top;
      }
    }
    // Node i covers the cells after i & (i - 1), and exactly those up to the top are in use.
    Arrays.setAll(tree, i -> Math.max(0, Math.min(i, top) - (i & (i - 1))));
  }
}
