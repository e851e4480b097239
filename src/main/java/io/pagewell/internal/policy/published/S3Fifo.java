package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.GhostQueue;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.Queues;
import io.pagewell.policy.ReplacementPolicy;

/** S3-FIFO (Yang et al., 2023): a small FIFO that drops most pages early, and a main one. */
public final class S3Fifo implements ReplacementPolicy {
  private static final int SMALL = 0;
  private static final int MAIN = 1;
  private static final int COUNT = 2 + Queues.WIDTH;
  private static final int MAX_COUNT = 3;
  private static final int COUNT_TO_STAY = 2;

  private final int smallPages;
  private final Nodes nodes;
  private final Queues queues;
  private final GhostQueue ghosts;

  public S3Fifo(int capacityPages, double smallPercent) {
    smallPages = Segments.pages(capacityPages, smallPercent);
    nodes = new Nodes(COUNT + 1, capacityPages);
    queues = new Queues(nodes, 2, 2);
    ghosts = new GhostQueue((long) (capacityPages * (100 - smallPercent) / 100), 0);
  }

  @Override
  public void onHit(int slot) {
    nodes.set(slot, COUNT, Math.min(MAX_COUNT, nodes.get(slot, COUNT) + 1));
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean remembered = ghosts.take(page) != NONE;
    int slot = freeSlot;
    while (slot == NONE) {
      slot = queues.size(SMALL) >= smallPages || queues.size(MAIN) == 0 ? trySmall() : tryMain();
    }
    nodes.ensure(slot);
    nodes.setPage(slot, page);
    nodes.set(slot, COUNT, 0);
    queues.add(slot, remembered ? MAIN : SMALL);
    return slot;
  }

  private int trySmall() {
    int slot = queues.removeOldest(SMALL);
    if (nodes.get(slot, COUNT) >= COUNT_TO_STAY) {
      return keepInMain(slot, 0);
    }
    ghosts.add(nodes.page(slot));
    return slot;
  }

  private int tryMain() {
    int slot = queues.removeOldest(MAIN);
    int count = nodes.get(slot, COUNT);
    return count > 0 ? keepInMain(slot, count - 1) : slot;
  }

  private int keepInMain(int slot, int count) {
    nodes.set(slot, COUNT, count);
    queues.add(slot, MAIN);
    return NONE;
  }

  @Override
  public void onRemove(int slot) {
    queues.remove(slot);
  }
}
