package io.pagewell.internal.policy;

import io.pagewell.policy.ReplacementPolicy;

/**
 * CLOCK-Pro (Jiang, Chen and Zhang, 2005): LIRS with reference bits, and a cold set whose size
 * adapts. A cold page's test period is its entry in the {@link HistoryStack}. The hot hand is at
 * the stack's bottom, the cold hand at the oldest cold page and the test hand at the oldest ghost,
 * so no hand ever passes over pages that it has no business with.
 */
final class ClockPro implements ReplacementPolicy {
  private final int capacityPages;
  private final int minColdPages;
  private final int maxColdPages;
  private final HistoryStack clock;
  private final Nodes referenced;
  private int coldTarget;
  private long testsExpired;

  ClockPro(int capacityPages, double history) {
    this.capacityPages = capacityPages;
    minColdPages = Setting.segment(capacityPages, 1);
    maxColdPages = Math.max(minColdPages, capacityPages - minColdPages);
    coldTarget = minColdPages;
    clock = new HistoryStack(capacityPages, history);
    referenced = new Nodes(1, capacityPages);
  }

  @Override
  public void onHit(int slot) {
    referenced.set(slot, 0, 1);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean inTest = clock.takeGhost(page);
    int slot = freeSlot == NONE ? runColdHand() : freeSlot;
    referenced.ensure(slot);
    referenced.set(slot, 0, 0);
    if (inTest) {
      clock.admitHot(page, slot);
      onTestPassed();
    } else if (freeSlot != NONE && clock.hotCount() < capacityPages - coldTarget) {
      clock.admitHot(page, slot);
    } else {
      clock.admitCold(page, slot);
    }
    clock.dropExcessGhosts();
    countExpiredTests();
    return slot;
  }

  private int runColdHand() {
    while (referenced.clear(clock.oldestCold(), 0)) {
      int slot = clock.oldestCold();
      if (clock.hasHistory(slot)) {
        clock.promote(slot);
        onTestPassed();
      } else {
        clock.touchCold(slot);
      }
    }
    return clock.evictOldestCold();
  }

  private void onTestPassed() {
    coldTarget = Math.min(maxColdPages, coldTarget + 1);
    while (clock.hotCount() > capacityPages - coldTarget) {
      if (referenced.clear(clock.oldestHot(), 0)) {
        clock.touchHot(clock.oldestHot());
      } else {
        clock.demoteOldestHot();
      }
      countExpiredTests();
    }
  }

  private void countExpiredTests() {
    long expired = clock.expiredEntries() - testsExpired;
    testsExpired += expired;
    coldTarget = (int) Math.max(minColdPages, coldTarget - expired);
  }

  @Override
  public void onRemove(int slot) {
    clock.remove(slot);
    countExpiredTests();
  }
}
