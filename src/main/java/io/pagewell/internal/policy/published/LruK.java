package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.GhostQueue;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.Queues;
import io.pagewell.internal.policy.structure.SlotHeap;
import io.pagewell.policy.ReplacementPolicy;

/**
 * LRU-K (O'Neil, O'Neil and Weikum, 1993): evicts the page whose K-th last reference is oldest. A
 * burst of correlated accesses is one reference, at the time of its last access.
 */
public final class LruK implements ReplacementPolicy {
  private static final long NEVER = 0;

  /** Pages still in their correlated period, which are spared while there are others. */
  private static final int RECENT = 0;

  /** Pages past it with fewer than K references. They go first, in the order that they came. */
  private static final int UNPROVEN = 1;

  private final int k;
  private final long correlatedAccesses;
  private final long retainedAccesses;
  private final Nodes nodes;

  /** For each slot, the times of its last K references, from the latest. */
  private final Nodes times;

  private final Queues queues;

  /** The pages that are not in a queue, by their K-th last reference. */
  private final SlotHeap proven;

  private final GhostQueue retained;
  private final long[] recalled;
  private long now;

  public LruK(int capacityPages, int k, long correlatedAccesses, long retainedAccesses) {
    this.k = k;
    this.correlatedAccesses = correlatedAccesses;
    this.retainedAccesses = retainedAccesses;
    nodes = new Nodes(2 + Queues.WIDTH, capacityPages);
    times = new Nodes(2 * k, capacityPages);
    if (times.limit() < capacityPages) {
      throw new IllegalArgumentException("k=" + k + " allows at most " + times.limit() + " pages");
    }
    queues = new Queues(nodes, 2, 2);
    proven = new SlotHeap(capacityPages);
    // An access evicts one page at most, so no more ghosts than this can be within the period.
    retained = new GhostQueue(k == 1 ? 0 : retainedAccesses, 2 * (k - 1));
    recalled = new long[k - 1];
  }

  @Override
  public void onHit(int slot) {
    tick();
    if (!queues.isQueued(slot) || queues.queueOf(slot) != RECENT) {
      for (int i = k - 1; i > 0; i--) {
        times.setLong(slot, 2 * i, time(slot, i - 1));
      }
    }
    onRemove(slot);
    reference(slot);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    tick();
    recall(retained.take(page));
    int slot = freeSlot == NONE ? evict() : freeSlot;
    nodes.ensure(slot);
    times.ensure(slot);
    nodes.setPage(slot, page);
    for (int i = 1; i < k; i++) {
      times.setLong(slot, 2 * i, recalled[i - 1]);
    }
    reference(slot);
    return slot;
  }

  private void recall(int ghost) {
    boolean kept = ghost != NONE && !hasExpired(ghost);
    for (int i = 0; i < k - 1; i++) {
      recalled[i] = kept ? retained.ghosts().longData(ghost, 2 * i) : NEVER;
    }
  }

  private boolean hasExpired(int ghost) {
    return now - retained.ghosts().longData(ghost, 0) > retainedAccesses;
  }

  private int evict() {
    int slot = queues.oldest(UNPROVEN);
    if (slot == NONE) {
      slot = proven.isEmpty() ? queues.oldest(RECENT) : proven.lowest();
    }
    onRemove(slot);
    // Expired ghosts are never recalled, and would only crowd the processor's cache.
    retained.ghosts().removeUpTo(now - retainedAccesses - 1);
    int ghost = retained.add(nodes.page(slot));
    for (int i = 0; ghost != NONE && i < k - 1; i++) {
      retained.ghosts().setLongData(ghost, 2 * i, time(slot, i));
    }
    return slot;
  }

  private void tick() {
    now++;
    while (queues.size(RECENT) > 0 && now - time(queues.oldest(RECENT), 0) > correlatedAccesses) {
      int slot = queues.removeOldest(RECENT);
      if (time(slot, k - 1) == NEVER) {
        queues.add(slot, UNPROVEN);
      } else {
        proven.put(slot, time(slot, k - 1));
      }
    }
  }

  private void reference(int slot) {
    times.setLong(slot, 0, now);
    queues.add(slot, RECENT);
  }

  private long time(int slot, int reference) {
    return times.getLong(slot, 2 * reference);
  }

  @Override
  public void onRemove(int slot) {
    if (queues.isQueued(slot)) {
      queues.remove(slot);
    } else {
      proven.remove(slot);
    }
  }
}
