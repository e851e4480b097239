package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.GhostQueue;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.Queues;
import io.pagewell.policy.ReplacementPolicy;

/**
 * MQ (Zhou, Philbin and Li, 2001): LRU queues by the logarithm of a page's count. A page that is
 * not used for a lifetime drops a queue, and the count of an evicted page is remembered.
 */
public final class MultiQueue implements ReplacementPolicy {
  /** Stands for a lifetime that follows the workload. */
  public static final long ADAPTIVE = -1;

  private static final int COUNT = 2 + Queues.WIDTH;
  private static final int LAST_USE = 0;
  private static final int EXPIRY = 2;
  private static final int GHOST_COUNT = 0;
  private static final int GHOST_LAST_USE = 1;

  private final int queueCount;
  private final long lifetimeAccesses;
  private final Nodes nodes;
  private final Nodes times;
  private final Queues queues;
  private final GhostQueue out;
  private final PeakDistance peakDistance;
  private long now;

  public MultiQueue(int capacityPages, int queueCount, double history, long lifetimeAccesses) {
    this.queueCount = queueCount;
    this.lifetimeAccesses = lifetimeAccesses;
    nodes = new Nodes(COUNT + 1, capacityPages);
    times = new Nodes(4, capacityPages);
    queues = new Queues(nodes, 2, queueCount);
    out = new GhostQueue((long) (history * capacityPages), 3);
    peakDistance = new PeakDistance(capacityPages);
  }

  @Override
  public void onHit(int slot) {
    peakDistance.add(now - times.getLong(slot, LAST_USE));
    queues.remove(slot);
    use(slot, nodes.get(slot, COUNT));
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int ghost = out.take(page);
    int earlierUses = 0;
    if (ghost != NONE) {
      earlierUses = out.ghosts().data(ghost, GHOST_COUNT);
      peakDistance.add(now - out.ghosts().longData(ghost, GHOST_LAST_USE));
    }
    int slot = freeSlot == NONE ? evict() : freeSlot;
    nodes.ensure(slot);
    times.ensure(slot);
    nodes.setPage(slot, page);
    use(slot, earlierUses);
    return slot;
  }

  private int evict() {
    int queue = 0;
    while (queues.size(queue) == 0) {
      queue++;
    }
    int slot = queues.removeOldest(queue);
    int ghost = out.add(nodes.page(slot));
    if (ghost != NONE) {
      out.ghosts().setData(ghost, GHOST_COUNT, nodes.get(slot, COUNT));
      out.ghosts().setLongData(ghost, GHOST_LAST_USE, times.getLong(slot, LAST_USE));
    }
    return slot;
  }

  private void use(int slot, int earlierUses) {
    int count = Math.min(earlierUses + 1, 1 << (queueCount - 1));
    nodes.set(slot, COUNT, count);
    times.setLong(slot, LAST_USE, now);
    enter(slot, Integer.SIZE - 1 - Integer.numberOfLeadingZeros(count));
    adjust();
  }

  private void adjust() {
    now++;
    for (int queue = 1; queue < queueCount; queue++) {
      int slot = queues.oldest(queue);
      if (slot != NONE && times.getLong(slot, EXPIRY) < now) {
        enter(queues.removeOldest(queue), queue - 1);
      }
    }
  }

  private void enter(int slot, int queue) {
    queues.add(slot, queue);
    long lifetime = lifetimeAccesses == ADAPTIVE ? peakDistance.get() : lifetimeAccesses;
    times.setLong(slot, EXPIRY, now + lifetime);
  }

  @Override
  public void onRemove(int slot) {
    queues.remove(slot);
  }
}
