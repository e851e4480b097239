package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.CountGroups;
import io.pagewell.policy.ReplacementPolicy;

/**
 * AWRP (Swain, Paikaray and Swain, 2011): evicts the lowest count / time since the last use. Among
 * pages of one count only the oldest can be that page, so only those are compared.
 */
public final class Awrp implements ReplacementPolicy {
  private final CountGroups counts;
  private final WeightTournament weights;

  public Awrp(int capacityPages) {
    counts = new CountGroups(capacityPages);
    weights = new WeightTournament(counts);
  }

  @Override
  public void onHit(int slot) {
    int group = counts.groupOf(slot);
    counts.increment(slot);
    weights.update(group);
    weights.update(counts.groupOf(slot));
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot;
    if (slot == NONE) {
      slot = weights.lightest();
      onRemove(slot);
    }
    counts.add(slot);
    weights.update(counts.groupOf(slot));
    return slot;
  }

  @Override
  public void onRemove(int slot) {
    int group = counts.groupOf(slot);
    counts.remove(slot);
    weights.update(group);
  }
}
