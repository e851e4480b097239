package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.NodeList;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.policy.ReplacementPolicy;

/** Evicts the resident page used last. */
public final class Mru implements ReplacementPolicy {
  private final Nodes nodes;
  private final NodeList byRecency;

  public Mru(int capacityPages) {
    nodes = new Nodes(2, capacityPages);
    byRecency = new NodeList(nodes, 0);
  }

  @Override
  public void onHit(int slot) {
    byRecency.moveToNewest(slot);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    if (freeSlot == NONE) {
      return byRecency.newest();
    }
    nodes.ensure(freeSlot);
    byRecency.add(freeSlot);
    return freeSlot;
  }

  @Override
  public void onRemove(int slot) {
    byRecency.remove(slot);
  }
}
