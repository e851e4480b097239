package io.pagewell.internal.engine.directory;

import io.pagewell.internal.threads.Shortage;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A set of page numbers in ascending order, in which a range costs what it holds. It is a tree of
 * bitmaps with 64 branches at each level, of which a node stores only those in use. Not
 * thread-safe.
 */
final class PageSet {
  static final long NO_PAGE = -1;

  private static final int LEVEL_BITS = 6;

  /** Its branches are words, with a bit for each page, if its shift is {@link #LEVEL_BITS}. */
  private static final class Node {
    static final Node[] NO_CHILDREN = {};
    static final long[] NO_WORDS = {};

    long inUse;
    @Nullable Node[] children = NO_CHILDREN;
    long[] words = NO_WORDS;

    Node child(int index) {
      return Objects.requireNonNull(children[index]);
    }
  }

  private Node root = new Node();

  /** The tree is as high as the greatest page so far has needed. */
  private int rootShift = LEVEL_BITS;

  private int size;

  int size() {
    return size;
  }

  /** If the heap has run out, it throws and the set has the same pages as before. */
  void add(long page) {
    while (isBeyondTree(page)) {
      if (root.inUse != 0) {
        Node above = new Node();
        above.children = new Node[] {root, null};
        above.inUse = 1;
        root = above;
      }
      rootShift += LEVEL_BITS;
    }
    add(root, rootShift, page);
  }

  private boolean isBeyondTree(long page) {
    return page >>> rootShift >= Long.SIZE;
  }

  private void add(Node node, int shift, long page) {
    long branch = 1L << (page >>> shift);
    int index = Long.bitCount(node.inUse & (branch - 1));
    int count = Long.bitCount(node.inUse);
    boolean exists = (node.inUse & branch) != 0;
    if (shift == LEVEL_BITS && exists) {
      size += (int) (~node.words[index] >>> page) & 1;
      node.words[index] |= 1L << page;
    } else if (exists) {
      add(node.child(index), shift - LEVEL_BITS, page);
    } else if (shift == LEVEL_BITS) {
      if (count == node.words.length) {
        node.words = Arrays.copyOf(node.words, Math.max(1, 2 * count));
      }
      System.arraycopy(node.words, index, node.words, index + 1, count - index);
      node.words[index] = 1L << page;
      size++;
    } else {
      if (count == node.children.length) {
        node.children = Arrays.copyOf(node.children, Math.max(2, 2 * count));
      }
      Node child = new Node();
      add(child, shift - LEVEL_BITS, page);
      System.arraycopy(node.children, index, node.children, index + 1, count - index);
      node.children[index] = child;
    }
    node.inUse |= branch;
  }

  /** It never fails. */
  void remove(long page) {
    if (!isBeyondTree(page)) {
      remove(root, rootShift, page);
    }
  }

  /** Returns whether the node is empty now. */
  private boolean remove(Node node, int shift, long page) {
    long branch = 1L << (page >>> shift);
    if ((node.inUse & branch) == 0) {
      return false;
    }
    int index = Long.bitCount(node.inUse & (branch - 1));
    int left = Long.bitCount(node.inUse) - 1;
    if (shift == LEVEL_BITS) {
      size -= (int) (node.words[index] >>> page) & 1;
      node.words[index] &= ~(1L << page);
      if (node.words[index] != 0) {
        return false;
      }
      System.arraycopy(node.words, index + 1, node.words, index, left - index);
      shrinkWords(node, left);
    } else if (remove(node.child(index), shift - LEVEL_BITS, page)) {
      System.arraycopy(node.children, index + 1, node.children, index, left - index);
      node.children[left] = null;
    } else {
      return false;
    }
    node.inUse &= ~branch;
    return left == 0;
  }

  /** A scan leaves a few pages in each of many nodes, which must not stay at their full size. */
  private static void shrinkWords(Node node, int count) {
    try {
      if (count > 0 && 8 * count <= node.words.length) {
        node.words = Arrays.copyOf(node.words, node.words.length / 4);
      }
    } catch (OutOfMemoryError e) {
      Shortage.HEAP.warn();
    }
  }

  /** The first page of the set in this range, or {@link #NO_PAGE}. */
  long first(long firstPage, long endPage) {
    long page = isBeyondTree(firstPage) ? NO_PAGE : next(root, rootShift, firstPage);
    return page < endPage ? page : NO_PAGE;
  }

  private static long next(Node node, int shift, long from) {
    long base = from >>> (shift + LEVEL_BITS) << (shift + LEVEL_BITS);
    for (long rest = node.inUse & -1L << (from >>> shift); rest != 0; rest &= rest - 1) {
      int branch = Long.numberOfTrailingZeros(rest);
      int index = Long.bitCount(node.inUse & ((1L << branch) - 1));
      long start = Math.max(from, base + ((long) branch << shift));
      if (shift > LEVEL_BITS) {
        long page = next(node.child(index), shift - LEVEL_BITS, start);
        if (page != NO_PAGE) {
          return page;
        }
      } else if (node.words[index] >>> start != 0) {
        return start + Long.numberOfTrailingZeros(node.words[index] >>> start);
      }
    }
    return NO_PAGE;
  }
}
