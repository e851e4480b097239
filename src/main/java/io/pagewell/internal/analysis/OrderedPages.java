package io.pagewell.internal.analysis;

import java.io.IOException;

/**
 * A set of pages, in unsigned order, from which a range is removed at the cost of the pages that
 * are really in it. It is a trie of 64-bit masks, kept in a {@link LargeMap}.
 */
final class OrderedPages implements AutoCloseable {
  private static final int DIGIT_BITS = 6;
  private static final int TOP_LEVEL = 10;

  interface Visitor {
    void visit(long page) throws IOException;
  }

  private final LargeMap masks;

  OrderedPages(long heapBytes) throws IOException {
    masks = new LargeMap(heapBytes);
  }

  void add(long page) throws IOException {
    long prefix = page;
    for (int level = 0; level <= TOP_LEVEL; level++, prefix >>>= DIGIT_BITS) {
      int node = node(level, prefix >>> DIGIT_BITS);
      long mask = masks.value(node);
      masks.setValue(node, mask | 1L << (prefix & 63));
      if (mask != 0) {
        return;
      }
    }
  }

  /** Removes the pages from {@code first} to {@code last}, and visits them in ascending order. */
  void removeRange(long first, long last, Visitor visitor) throws IOException {
    removeBelow(TOP_LEVEL, 0, first, last, visitor);
  }

  /** Returns whether the node is now empty. */
  private boolean removeBelow(int level, long prefix, long first, long last, Visitor visitor)
      throws IOException {
    int node = node(level, prefix);
    long mask = masks.value(node);
    long inRange = mask;
    long low = first >>> (level * DIGIT_BITS);
    long high = last >>> (level * DIGIT_BITS);
    if (low >>> DIGIT_BITS == prefix) {
      inRange &= -1L << (low & 63);
    }
    if (high >>> DIGIT_BITS == prefix) {
      inRange &= -1L >>> (63 - (high & 63));
    }
    for (; inRange != 0; inRange &= inRange - 1) {
      long child = prefix << DIGIT_BITS | Long.numberOfTrailingZeros(inRange);
      if (level == 0) {
        visitor.visit(child);
      }
      if (level == 0 || removeBelow(level - 1, child, first, last, visitor)) {
        mask &= ~Long.lowestOneBit(inRange);
      }
    }
    masks.setValue(node, mask);
    return mask == 0;
  }

  private int node(int level, long prefix) throws IOException {
    return masks.entry((long) level << 60 | prefix);
  }

  @Override
  public void close() throws IOException {
    masks.close();
  }
}
