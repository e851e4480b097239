package io.pagewell.internal.policy;

import static io.pagewell.policy.ReplacementPolicy.NONE;

/** A FIFO of evicted pages, each with a few ints that the policy wants to remember. */
final class GhostQueue {
  /** The first of the policy's own fields in {@link #nodes}. */
  static final int DATA = 4;

  private final Nodes nodes;
  private final Ghosts ghosts;
  private final NodeList byAge;

  GhostQueue(long limit, int dataInts) {
    nodes = new Nodes(DATA + dataInts, limit);
    ghosts = new Ghosts(nodes, 0);
    byAge = new NodeList(nodes, 2);
  }

  Nodes nodes() {
    return nodes;
  }

  /**
   * Forgets a page. Returns its node, which can be read until the next {@link #add}, or {@code
   * NONE} if it was not remembered.
   */
  int take(long page) {
    int node = ghosts.find(page);
    if (node != NONE) {
      byAge.remove(node);
      ghosts.remove(node);
    }
    return node;
  }

  /** Drops the oldest if the queue is full. Returns the new node, or {@code NONE} at limit 0. */
  int add(long page) {
    if (ghosts.limit() == 0) {
      return NONE;
    }
    if (byAge.size() == ghosts.limit()) {
      ghosts.remove(byAge.removeOldest());
    }
    int node = ghosts.add(page);
    byAge.add(node);
    return node;
  }
}
