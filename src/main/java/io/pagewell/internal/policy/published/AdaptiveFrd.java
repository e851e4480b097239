package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.GhostRing;
import io.pagewell.internal.policy.structure.HistoryStack;
import io.pagewell.internal.policy.structure.PreparesHits;
import io.pagewell.policy.ReplacementPolicy;

/**
 * FRD with a filter that adapts. The last few pages evicted from the filter and from the stack are
 * remembered, equally many of each. A miss on one of them would have been a hit had its part been
 * that much larger, so it moves the line between the parts that way.
 */
public final class AdaptiveFrd implements ReplacementPolicy, PreparesHits {
  private static final double FIRST_SHARE = 0.1;
  private static final double LEAST_SHARE = 0.01;
  private static final double MOST_SHARE = 0.99;
  private static final double MARGIN_SHARE = 0.03;
  private static final int STEP_PAGES = 2;

  private final int capacityPages;
  private final HistoryStack stack;
  private final GhostRing leftFilter;
  private final GhostRing leftStack;
  private double filterPages;

  public AdaptiveFrd(int capacityPages, double history) {
    this.capacityPages = capacityPages;
    stack = new HistoryStack(capacityPages, history);
    int marginPages = Math.max(1, (int) (capacityPages * MARGIN_SHARE));
    leftFilter = new GhostRing(marginPages);
    leftStack = new GhostRing(marginPages);
    resizeFilter(capacityPages * FIRST_SHARE);
  }

  @Override
  public int prepareHits(int[] slots, int count) {
    return stack.prefetch(slots, count);
  }

  @Override
  public void onHit(int slot) {
    stack.touch(slot);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean remembered = stack.beginMiss(page, freeSlot);
    if (leftFilter.take(page) != GhostRing.ABSENT) {
      resizeFilter(filterPages + STEP_PAGES);
    } else if (leftStack.take(page) != GhostRing.ABSENT) {
      resizeFilter(filterPages - STEP_PAGES);
    }
    int stackPages = capacityPages - (int) filterPages;
    boolean hot = remembered || (freeSlot != NONE && stack.hotCount() < stackPages);
    int slot = freeSlot;
    if (stack.hotCount() + (hot ? 1 : 0) <= stackPages) {
      slot = freeSlot == NONE ? evictFromFilter() : freeSlot;
    } else if (freeSlot == NONE) {
      slot = remember(stack.evictOldestHot(), leftStack);
    } else {
      stack.demoteOldestHot();
    }
    return hot ? stack.admitHot(page, slot) : stack.admitCold(page, slot);
  }

  @Override
  public void onRemove(int slot) {
    stack.remove(slot);
  }

  private int evictFromFilter() {
    int slot = stack.evictOldestCold();
    stack.dropOldGhosts();
    return remember(slot, leftFilter);
  }

  private int remember(int slot, GhostRing evicted) {
    evicted.add(stack.page(slot), 0);
    return slot;
  }

  private void resizeFilter(double pages) {
    double least = capacityPages * LEAST_SHARE;
    filterPages = Math.max(1, Math.max(least, Math.min(pages, capacityPages * MOST_SHARE)));
  }
}
