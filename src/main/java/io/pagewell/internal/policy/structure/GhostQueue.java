package io.pagewell.internal.policy.structure;

import static io.pagewell.policy.ReplacementPolicy.NONE;

/** A FIFO of evicted pages, each with a few ints that the policy wants to remember. */
public final class GhostQueue {
  private final Ghosts ghosts;

  public GhostQueue(long limit, int dataInts) {
    ghosts = new Ghosts(limit, dataInts);
  }

  /** The remembered pages, through which a policy reads and writes their data. */
  public Ghosts ghosts() {
    return ghosts;
  }

  /**
   * Forgets a page. Returns its ghost, which can be read until the next {@link #add}, or {@code
   * NONE} if it was not remembered.
   */
  public int take(long page) {
    int ghost = ghosts.find(page);
    if (ghost != NONE) {
      ghosts.remove(ghost);
    }
    return ghost;
  }

  /** Drops the oldest if the queue is full. Returns the new ghost, or {@code NONE} at limit 0. */
  public int add(long page) {
    if (ghosts.limit() == 0) {
      return NONE;
    }
    if (ghosts.size() == ghosts.limit()) {
      ghosts.removeOldest(0);
    }
    return ghosts.add(page, 0);
  }
}
