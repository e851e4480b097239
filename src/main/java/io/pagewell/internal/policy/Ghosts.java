package io.pagewell.internal.policy;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import it.unimi.dsi.fastutil.HashCommon;

/**
 * Nodes for pages that are remembered but not resident, found by page. They are numbered from a
 * first node up, so they can share their records, and so their lists, with the slots below.
 */
final class Ghosts {
  /** Up to here the index is kept sparse, which saves probes and costs little. */
  private static final int SPARSE_ENTRIES = 1 << 15;

  private final Nodes nodes;
  private final int firstNode;
  private final int limit;
  private final FreeSlots free;

  /**
   * Linear probing. An entry is the page's hash above the node plus one, so that probing, deleting
   * and growing read no records.
   */
  private long[] index = new long[2];

  private int size;
  private int growAtSize;

  Ghosts(Nodes nodes, int firstNode) {
    this.nodes = nodes;
    this.firstNode = firstNode;
    this.limit = nodes.limit() - firstNode;
    this.free = new FreeSlots(limit);
  }

  /** The most ghosts that the records can hold. */
  int limit() {
    return limit;
  }

  /** The page's node, or {@code NONE}. */
  int find(long page) {
    int hash = hash(page);
    for (int at = home(hash); index[at] != 0; at = next(at)) {
      long entry = index[at];
      if (hashOf(entry) == hash && nodes.page(nodeOf(entry)) == page) {
        return nodeOf(entry);
      }
    }
    return NONE;
  }

  /** Gives a node to a page that has none. There must be fewer ghosts than the limit. */
  int add(long page) {
    if (size++ == growAtSize) {
      grow();
    }
    int node = firstNode + free.take();
    nodes.ensure(node);
    nodes.setPage(node, page);
    insert((long) hash(page) << 32 | (node + 1));
    return node;
  }

  /** Frees a node, whose fields can be read until the next {@link #add}. */
  void remove(int node) {
    int gap = home(hash(nodes.page(node)));
    while (nodeOf(index[gap]) != node) {
      gap = next(gap);
    }
    for (int at = next(gap); index[at] != 0; at = next(at)) {
      if (distance(home(hashOf(index[at])), at) >= distance(gap, at)) {
        index[gap] = index[at];
        gap = at;
      }
    }
    index[gap] = 0;
    free.release(node - firstNode);
    size--;
  }

  private void grow() {
    long[] old = index;
    growAtSize = (int) Math.min(limit, 4L * size);
    long sparse = Math.min(8L * growAtSize, SPARSE_ENTRIES);
    index = new long[(int) Math.max(sparse, growAtSize * 3L / 2 + 1)];
    for (long entry : old) {
      if (entry != 0) {
        insert(entry);
      }
    }
  }

  private void insert(long entry) {
    int at = home(hashOf(entry));
    while (index[at] != 0) {
      at = next(at);
    }
    index[at] = entry;
  }

  private int home(int hash) {
    return (int) ((Integer.toUnsignedLong(hash) * index.length) >>> 32);
  }

  private int next(int at) {
    return at + 1 == index.length ? 0 : at + 1;
  }

  private int distance(int from, int to) {
    int steps = to - from;
    return steps + (steps >> 31 & index.length);
  }

  private static int hash(long page) {
    return (int) (HashCommon.murmurHash3(page) >>> 32);
  }

  private static int hashOf(long entry) {
    return (int) (entry >>> 32);
  }

  private static int nodeOf(long entry) {
    return (int) entry - 1;
  }
}
