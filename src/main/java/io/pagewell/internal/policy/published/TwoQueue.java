package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.GhostQueue;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.Queues;
import io.pagewell.policy.ReplacementPolicy;

/** The full version of 2Q (Johnson and Shasha, 1994). */
public final class TwoQueue implements ReplacementPolicy {
  private static final int A1_IN = 0;
  private static final int AM = 1;

  private final int inPages;
  private final Nodes nodes;
  private final Queues queues;
  private final GhostQueue a1Out;

  public TwoQueue(int capacityPages, double inPercent, double outPercent) {
    inPages = Segments.pages(capacityPages, inPercent);
    nodes = new Nodes(2 + Queues.WIDTH, capacityPages);
    queues = new Queues(nodes, 2, 2);
    a1Out = new GhostQueue(Segments.pages(capacityPages, outPercent), 0);
  }

  @Override
  public void onHit(int slot) {
    if (queues.queueOf(slot) == AM) {
      queues.move(slot, AM);
    }
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean remembered = a1Out.take(page) != NONE;
    int slot = freeSlot == NONE ? reclaim() : freeSlot;
    nodes.ensure(slot);
    nodes.setPage(slot, page);
    queues.add(slot, remembered ? AM : A1_IN);
    return slot;
  }

  private int reclaim() {
    if (queues.size(A1_IN) <= inPages && queues.size(AM) > 0) {
      return queues.removeOldest(AM);
    }
    int slot = queues.removeOldest(A1_IN);
    a1Out.add(nodes.page(slot));
    return slot;
  }

  @Override
  public void onRemove(int slot) {
    queues.remove(slot);
  }
}
