package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.CountGroups;
import io.pagewell.policy.ReplacementPolicy;

/**
 * Evicts the page with the fewest uses since its admission, and among equals the least recently
 * used. With a limit on the mean count it is LFU with ageing.
 */
public final class Lfu implements ReplacementPolicy {
  private final CountGroups counts;
  private final double meanLimit;
  private long sum;
  private int size;

  public Lfu(int capacityPages, double meanLimit) {
    this.counts = new CountGroups(capacityPages);
    this.meanLimit = meanLimit;
  }

  @Override
  public void onHit(int slot) {
    counts.increment(slot);
    // Halving visits each page, but takes off at least half a hit for each, which pays for it.
    if (++sum > meanLimit * size) {
      sum = counts.halveCounts();
    }
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot;
    if (slot == NONE) {
      slot = counts.lowest();
      onRemove(slot);
    }
    counts.add(slot);
    sum++;
    size++;
    return slot;
  }

  @Override
  public void onRemove(int slot) {
    sum -= counts.count(slot);
    size--;
    counts.remove(slot);
  }
}
