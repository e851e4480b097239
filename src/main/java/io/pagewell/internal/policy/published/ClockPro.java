package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.HistoryStack;
import io.pagewell.internal.policy.structure.NodeList;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.policy.ReplacementPolicy;

/**
 * CLOCK-Pro (Jiang, Chen and Zhang, 2005): LIRS with reference bits, and a cold set whose size
 * adapts. A cold page's test period is its entry in the {@link HistoryStack}. The hot hand is at
 * the stack's bottom, the cold hand at the oldest cold page and the test hand at the oldest ghost,
 * so no hand ever passes over pages that it has no business with.
 */
public final class ClockPro implements ReplacementPolicy {
  private final int capacityPages;
  private final int minColdPages;
  private final int maxColdPages;
  private final HistoryStack clock;
  private final Nodes referenced;

  /** The resident cold pages whose test is not known to have ended, oldest first. */
  private final NodeList inTest;

  private int coldTarget;

  public ClockPro(int capacityPages, double history) {
    this.capacityPages = capacityPages;
    minColdPages = Segments.pages(capacityPages, 1);
    maxColdPages = Math.max(minColdPages, capacityPages - minColdPages);
    coldTarget = minColdPages;
    clock = new HistoryStack(capacityPages, history);
    referenced = new Nodes(3, capacityPages);
    inTest = new NodeList(referenced, 1);
  }

  @Override
  public void onHit(int slot) {
    referenced.set(slot, 0, 1);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean wasInTest = clock.beginMiss(page, freeSlot);
    int slot = freeSlot == NONE ? runColdHand() : freeSlot;
    referenced.ensure(slot);
    referenced.set(slot, 0, 0);
    if (wasInTest) {
      clock.admitHot(page, slot);
      onTestPassed();
    } else if (freeSlot != NONE && clock.hotCount() < capacityPages - coldTarget) {
      clock.admitHot(page, slot);
    } else {
      beginTest(clock.admitCold(page, slot));
    }
    countExpiredTests(clock.dropExpiredGhosts() + clock.dropOldGhosts());
    return slot;
  }

  private int runColdHand() {
    while (referenced.clear(clock.oldestCold(), 0)) {
      int slot = clock.oldestCold();
      if (clock.hasHistory(slot)) {
        inTest.remove(slot);
        clock.promote(slot);
        onTestPassed();
      } else {
        clock.touch(slot);
        beginTest(slot);
      }
    }
    return leaveTests(clock.evictOldestCold());
  }

  private void beginTest(int slot) {
    if (clock.hasHistory(slot)) {
      inTest.add(slot);
    }
  }

  private int leaveTests(int slot) {
    if (inTest.isLinked(slot)) {
      inTest.remove(slot);
    }
    return slot;
  }

  private void onTestPassed() {
    coldTarget = Math.min(maxColdPages, coldTarget + 1);
    while (clock.hotCount() > capacityPages - coldTarget) {
      if (referenced.clear(clock.oldestHot(), 0)) {
        clock.touch(clock.oldestHot());
      } else {
        clock.demoteOldestHot();
      }
      countExpiredTests(clock.dropExpiredGhosts());
    }
  }

  private void countExpiredTests(int ghosts) {
    int expired = ghosts;
    for (; !inTest.isEmpty() && !clock.hasHistory(inTest.oldest()); expired++) {
      inTest.removeOldest();
    }
    coldTarget = Math.max(minColdPages, coldTarget - expired);
  }

  @Override
  public void onRemove(int slot) {
    clock.remove(leaveTests(slot));
    countExpiredTests(clock.dropExpiredGhosts());
  }
}
