package io.pagewell.internal.policy;

import static io.pagewell.policy.ReplacementPolicy.NONE;

/**
 * The structure that FRD, LIRS and CLOCK-Pro share: a stack in order of recency, and a queue.
 *
 * <p>A resident page is hot, and then in the stack, or cold, and then in the queue. A cold page may
 * also have a history entry in the stack, which outlives its eviction as a ghost. The bottom of the
 * stack is always a hot page, so a page with a history entry was used since that one was.
 */
final class HistoryStack {
  private static final int STACK_LINK = 2;
  private static final int QUEUE_LINK = 4;
  private static final int WIDTH = 6;

  private final int capacityPages;
  private final int ghostLimit;
  private final Nodes nodes;
  private final Ghosts ghosts;
  private final NodeList stack;
  private final NodeList cold;
  private final NodeList ghostsByAge;
  private int hotCount;
  private long expiredEntries;

  /** Keeps at most {@code history} × the capacity ghosts. */
  HistoryStack(int capacityPages, double history) {
    this.capacityPages = capacityPages;
    // Within one miss there may be a ghost more than the limit.
    nodes = new Nodes(WIDTH, capacityPages + 1L + (int) (history * capacityPages));
    ghosts = new Ghosts(nodes, capacityPages);
    ghostLimit = ghosts.limit() - 1;
    stack = new NodeList(nodes, STACK_LINK);
    cold = new NodeList(nodes, QUEUE_LINK);
    ghostsByAge = new NodeList(nodes, QUEUE_LINK);
  }

  int hotCount() {
    return hotCount;
  }

  boolean isHot(int node) {
    return !cold.isLinked(node);
  }

  boolean hasHistory(int coldSlot) {
    return stack.isLinked(coldSlot);
  }

  /** The page that is in a slot, or was until its eviction. */
  long page(int slot) {
    return nodes.page(slot);
  }

  int oldestHot() {
    return stack.oldest();
  }

  int oldestCold() {
    return cold.oldest();
  }

  /** How many history entries have so far been pruned or dropped without being used. */
  long expiredEntries() {
    return expiredEntries;
  }

  /** Forgets the page's ghost, and tells whether there was one. */
  boolean takeGhost(long page) {
    int ghost = ghosts.find(page);
    if (ghost != NONE) {
      forget(ghost);
    }
    return ghost != NONE;
  }

  int admitHot(long page, int slot) {
    nodes.ensure(slot);
    nodes.setPage(slot, page);
    stack.add(slot);
    hotCount++;
    return slot;
  }

  int admitCold(long page, int slot) {
    nodes.ensure(slot);
    nodes.setPage(slot, page);
    cold.add(slot);
    renewHistory(slot);
    return slot;
  }

  int prefetch(int[] slots, int count) {
    return stack.prefetch(slots, count);
  }

  void touchHot(int slot) {
    boolean wasBottom = slot == stack.oldest();
    stack.moveToNewest(slot);
    if (wasBottom) {
      prune();
    }
  }

  /** Makes a cold page the newest in the queue, with a history entry on top of the stack. */
  void touchCold(int slot) {
    cold.moveToNewest(slot);
    renewHistory(slot);
  }

  /** Makes a cold page that has a history entry the newest hot page. */
  void promote(int slot) {
    cold.remove(slot);
    stack.moveToNewest(slot);
    hotCount++;
  }

  /** Makes the oldest hot page the newest cold page, with no history. */
  void demoteOldestHot() {
    cold.add(evictOldestHot());
  }

  /** The page leaves no history. */
  int evictOldestHot() {
    int slot = stack.oldest();
    remove(slot);
    return slot;
  }

  /** The page's history entry becomes a ghost. End the miss with {@link #dropExcessGhosts}. */
  int evictOldestCold() {
    int slot = cold.removeOldest();
    if (hasHistory(slot)) {
      int ghost = ghosts.add(nodes.page(slot));
      stack.replace(slot, ghost);
      ghostsByAge.add(ghost);
    }
    return slot;
  }

  void dropExcessGhosts() {
    while (ghostsByAge.size() > ghostLimit) {
      forget(ghostsByAge.oldest());
      expiredEntries++;
    }
  }

  /** Removes a resident page and its history. */
  void remove(int slot) {
    if (isHot(slot)) {
      stack.remove(slot);
      hotCount--;
      prune();
    } else {
      cold.remove(slot);
      if (hasHistory(slot)) {
        stack.remove(slot);
      }
    }
  }

  private void renewHistory(int slot) {
    if (hasHistory(slot)) {
      stack.moveToNewest(slot);
    } else if (hotCount > 0) {
      stack.add(slot);
    }
  }

  private void prune() {
    for (int node = stack.oldest(); node != NONE && !isHot(node); node = stack.oldest()) {
      if (node >= capacityPages) {
        forget(node);
      } else {
        stack.remove(node);
      }
      expiredEntries++;
    }
  }

  private void forget(int ghost) {
    stack.remove(ghost);
    ghostsByAge.remove(ghost);
    ghosts.remove(ghost);
  }
}
