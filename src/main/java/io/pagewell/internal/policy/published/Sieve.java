package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.NodeList;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.policy.ReplacementPolicy;

/** SIEVE (Zhang et al., 2024): as CLOCK, but a page that is spared stays where it is. */
public final class Sieve implements ReplacementPolicy {
  private static final int VISITED = 2;

  private final Nodes nodes;
  private final NodeList queue;

  /** {@code NONE} stands for the oldest page. */
  private int hand = NONE;

  public Sieve(int capacityPages) {
    nodes = new Nodes(3, capacityPages);
    queue = new NodeList(nodes, 0);
  }

  @Override
  public void onHit(int slot) {
    nodes.set(slot, VISITED, 1);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot == NONE ? evict() : freeSlot;
    nodes.ensure(slot);
    nodes.set(slot, VISITED, 0);
    queue.add(slot);
    return slot;
  }

  private int evict() {
    while (true) {
      int slot = hand == NONE ? queue.oldest() : hand;
      hand = queue.newer(slot);
      if (!nodes.clear(slot, VISITED)) {
        queue.remove(slot);
        return slot;
      }
    }
  }

  @Override
  public void onRemove(int slot) {
    if (slot == hand) {
      hand = queue.newer(slot);
    }
    queue.remove(slot);
  }
}
