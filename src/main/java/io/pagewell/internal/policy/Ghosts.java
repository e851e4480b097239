package io.pagewell.internal.policy;

import static io.pagewell.policy.ReplacementPolicy.NONE;

/**
 * Nodes for pages that are remembered but not resident, found by page. They are numbered from a
 * first node up, so they can share their records, and so their lists, with the slots below.
 *
 * <p>The index is chained, since nearly every miss adds one ghost and removes another, and open
 * addressing spends its time on the removals. Inside, a ghost is known by its rank, from 1.
 */
final class Ghosts {
  private static final int END = 0;

  /** Up to here the index is kept sparse, which shortens the chains and costs little. */
  private static final int SPARSE_BUCKETS = 1 << 16;

  /** Runs of this many pages share a cache line of the index, as block traces are full of runs. */
  private static final int RUN_BITS = 4;

  private static final long GOLDEN_RATIO = 0x9e37_79b9_7f4a_7c15L;

  private final Nodes nodes;
  private final int nodeOfRankZero;
  private final int limit;
  private int[] buckets = new int[1];

  /** For each rank, the next in its bucket or among the free ones. */
  private int[] next = new int[1];

  private int firstFree = END;

  Ghosts(Nodes nodes, int firstNode) {
    this.nodes = nodes;
    this.nodeOfRankZero = firstNode - 1;
    this.limit = nodes.limit() - firstNode;
  }

  /** The most ghosts that the records can hold. */
  int limit() {
    return limit;
  }

  /** The page's node, or {@code NONE}. */
  int find(long page) {
    for (int rank = buckets[bucket(page)]; rank != END; rank = next[rank]) {
      if (nodes.page(nodeOfRankZero + rank) == page) {
        return nodeOfRankZero + rank;
      }
    }
    return NONE;
  }

  /** Gives a node to a page that has none. There must be fewer ghosts than the limit. */
  int add(long page) {
    if (firstFree == END) {
      grow();
    }
    int rank = firstFree;
    firstFree = next[rank];
    nodes.setPage(nodeOfRankZero + rank, page);
    link(rank, page);
    return nodeOfRankZero + rank;
  }

  /** Frees a node, whose fields can be read until the next {@link #add}. */
  void remove(int node) {
    int rank = node - nodeOfRankZero;
    int bucket = bucket(nodes.page(node));
    int before = buckets[bucket];
    if (before == rank) {
      buckets[bucket] = next[rank];
    } else {
      while (next[before] != rank) {
        before = next[before];
      }
      next[before] = next[rank];
    }
    next[rank] = firstFree;
    firstFree = rank;
  }

  private void grow() {
    int used = next.length - 1;
    int ranks = (int) Math.min(limit, 2L * used + 8);
    nodes.ensure(nodeOfRankZero + ranks);
    next = new int[ranks + 1];
    int wanted = (int) Math.max(ranks, Math.min(8L * ranks, SPARSE_BUCKETS));
    buckets = new int[Integer.highestOneBit(wanted + wanted / 2)];
    for (int rank = 1; rank <= used; rank++) {
      link(rank, nodes.page(nodeOfRankZero + rank));
    }
    for (int rank = used + 1; rank < ranks; rank++) {
      next[rank] = rank + 1;
    }
    firstFree = used + 1;
  }

  private void link(int rank, long page) {
    int bucket = bucket(page);
    next[rank] = buckets[bucket];
    buckets[bucket] = rank;
  }

  private int bucket(long page) {
    return bucket(page, buckets.length);
  }

  /** The page's bucket, of a number that is a power of two. */
  static int bucket(long page, int bucketCount) {
    long run = (page >>> RUN_BITS) * GOLDEN_RATIO;
    run = (run ^ (run >>> 32)) * GOLDEN_RATIO;
    return ((int) (run >>> 32) + (int) page) & (bucketCount - 1);
  }
}
