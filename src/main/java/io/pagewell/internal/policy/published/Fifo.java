package io.pagewell.internal.policy.published;

import io.pagewell.policy.ReplacementPolicy;

/** Evicts the page admitted longest ago. */
public final class Fifo implements ReplacementPolicy {
  private final Lru byAdmission;

  public Fifo(int capacityPages) {
    byAdmission = new Lru(capacityPages);
  }

  @Override
  public void onHit(int slot) {}

  @Override
  public int onMiss(long page, int freeSlot) {
    return byAdmission.onMiss(page, freeSlot);
  }

  @Override
  public void onRemove(int slot) {
    byAdmission.onRemove(slot);
  }
}
