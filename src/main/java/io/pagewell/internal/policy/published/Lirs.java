package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.HistoryStack;
import io.pagewell.internal.policy.structure.PreparesHits;
import io.pagewell.policy.ReplacementPolicy;

/** LIRS (Jiang and Zhang, 2002). LIR pages are hot in the {@link HistoryStack}, and HIR cold. */
public final class Lirs implements ReplacementPolicy, PreparesHits {
  private final HistoryStack stack;
  private final int lirPages;

  public Lirs(int capacityPages, double hirPercent, double history) {
    stack = new HistoryStack(capacityPages, history);
    lirPages = capacityPages - Segments.pages(capacityPages, hirPercent);
  }

  @Override
  public int prepareHits(int[] slots, int count) {
    return stack.prefetch(slots, count);
  }

  @Override
  public void onHit(int slot) {
    if (!stack.isHot(slot) && stack.hasHistory(slot)) {
      stack.promote(slot);
      shrinkLirSet();
    } else {
      stack.touch(slot);
    }
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean remembered = stack.beginMiss(page, freeSlot);
    int slot = freeSlot == NONE ? stack.evictOldestCold() : freeSlot;
    if (remembered || stack.hotCount() < lirPages) {
      stack.admitHot(page, slot);
      shrinkLirSet();
    } else {
      stack.admitCold(page, slot);
    }
    stack.dropOldGhosts();
    return slot;
  }

  private void shrinkLirSet() {
    if (stack.hotCount() > lirPages) {
      stack.demoteOldestHot();
    }
  }

  @Override
  public void onRemove(int slot) {
    stack.remove(slot);
  }
}
