package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.NodeList;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.policy.ReplacementPolicy;

/** FIFO with a second chance for pages that were hit. The hand is at the ring's oldest page. */
public final class Clock implements ReplacementPolicy {
  private static final int REFERENCED = 2;

  private final Nodes nodes;
  private final NodeList ring;

  public Clock(int capacityPages) {
    nodes = new Nodes(3, capacityPages);
    ring = new NodeList(nodes, 0);
  }

  @Override
  public void onHit(int slot) {
    nodes.set(slot, REFERENCED, 1);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot == NONE ? evict() : freeSlot;
    nodes.ensure(slot);
    nodes.set(slot, REFERENCED, 0);
    ring.add(slot);
    return slot;
  }

  private int evict() {
    while (nodes.clear(ring.oldest(), REFERENCED)) {
      ring.moveToNewest(ring.oldest());
    }
    return ring.removeOldest();
  }

  @Override
  public void onRemove(int slot) {
    ring.remove(slot);
  }
}
