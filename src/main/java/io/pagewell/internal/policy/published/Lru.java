package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.NodeList;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.policy.ReplacementPolicy;

/** Evicts the page used longest ago. */
public final class Lru implements ReplacementPolicy {
  private final Nodes nodes;
  private final NodeList byRecency;

  public Lru(int capacityPages) {
    nodes = new Nodes(2, capacityPages);
    byRecency = new NodeList(nodes, 0);
  }

  @Override
  public void onHit(int slot) {
    byRecency.moveToNewest(slot);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot == NONE ? byRecency.removeOldest() : freeSlot;
    nodes.ensure(slot);
    byRecency.add(slot);
    return slot;
  }

  @Override
  public void onRemove(int slot) {
    byRecency.remove(slot);
  }
}
