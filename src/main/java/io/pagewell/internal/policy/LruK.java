package io.pagewell.internal.policy;

import io.pagewell.policy.ReplacementPolicy;

/**
 * LRU-K (O'Neil, O'Neil and Weikum, 1993): evicts the page whose K-th last reference is oldest. A
 * burst of correlated accesses is one reference, at the time of its last access.
 */
final class LruK implements ReplacementPolicy {
  private static final long NEVER = 0;

  private final int k;
  private final long correlatedAccesses;
  private final long retainedAccesses;
  private final Nodes nodes;

  /** For each slot, the times of its last K references, from the latest. */
  private final Nodes times;

  /** Pages still in their correlated period, which are spared while there are others. */
  private final NodeList recent;

  private final SlotHeap eligible;
  private final GhostQueue retained;
  private final long[] recalled;
  private long now;

  LruK(int capacityPages, int k, long correlatedAccesses, long retainedAccesses) {
    this.k = k;
    this.correlatedAccesses = correlatedAccesses;
    this.retainedAccesses = retainedAccesses;
    nodes = new Nodes(4, capacityPages);
    times = new Nodes(2 * k, capacityPages);
    if (times.limit() < capacityPages) {
      throw new IllegalArgumentException("k=" + k + " allows at most " + times.limit() + " pages");
    }
    recent = new NodeList(nodes, 2);
    eligible = new SlotHeap(capacityPages);
    // An access evicts one page at most, so no more ghosts than this can be within the period.
    retained = new GhostQueue(k == 1 ? 0 : retainedAccesses, 2 * (k - 1));
    recalled = new long[k - 1];
  }

  @Override
  public void onHit(int slot) {
    tick();
    if (recent.isLinked(slot)) {
      recent.remove(slot);
    } else {
      eligible.remove(slot);
      for (int i = k - 1; i > 0; i--) {
        times.setLong(slot, 2 * i, time(slot, i - 1));
      }
    }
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
    Nodes history = retained.nodes();
    boolean kept =
        ghost != NONE && now - history.getLong(ghost, GhostQueue.DATA) <= retainedAccesses;
    for (int i = 0; i < k - 1; i++) {
      recalled[i] = kept ? history.getLong(ghost, GhostQueue.DATA + 2 * i) : NEVER;
    }
  }

  private int evict() {
    int slot = eligible.isEmpty() ? recent.oldest() : eligible.lowest();
    onRemove(slot);
    int ghost = retained.add(nodes.page(slot));
    for (int i = 0; ghost != NONE && i < k - 1; i++) {
      retained.nodes().setLong(ghost, GhostQueue.DATA + 2 * i, time(slot, i));
    }
    return slot;
  }

  private void tick() {
    now++;
    while (!recent.isEmpty() && now - time(recent.oldest(), 0) > correlatedAccesses) {
      int slot = recent.removeOldest();
      // Pages with fewer than K references tie at NEVER, and go in the order that they come here.
      eligible.put(slot, time(slot, k - 1));
    }
  }

  private void reference(int slot) {
    times.setLong(slot, 0, now);
    recent.add(slot);
  }

  private long time(int slot, int reference) {
    return times.getLong(slot, 2 * reference);
  }

  @Override
  public void onRemove(int slot) {
    if (recent.isLinked(slot)) {
      recent.remove(slot);
    } else {
      eligible.remove(slot);
    }
  }
}
