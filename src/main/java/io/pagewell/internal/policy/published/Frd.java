package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.HistoryStack;
import io.pagewell.internal.policy.structure.PreparesHits;
import io.pagewell.internal.policy.structure.SplitsHits;
import io.pagewell.policy.ReplacementPolicy;
import java.util.Map;
import java.util.TreeMap;

/**
 * FRD (Park and Park, 2017). New pages pass through a small LRU filter, and only a page that comes
 * back while the reuse-distance stack remembers it is admitted there. The filter's pages are the
 * cold ones of the {@link HistoryStack}.
 */
public final class Frd implements ReplacementPolicy, SplitsHits, PreparesHits {
  private final HistoryStack stack;
  private final int stackPages;
  private long hits;
  private long stackHits;

  public Frd(int capacityPages, double filterPercent, double history) {
    stack = new HistoryStack(capacityPages, history);
    stackPages = Math.min(capacityPages - 1, (int) (capacityPages * (100 - filterPercent) / 100));
  }

  @Override
  public int prepareHits(int[] slots, int count) {
    return stack.prefetch(slots, count);
  }

  @Override
  public void onHit(int slot) {
    hits++;
    stackHits += stack.isHot(slot) ? 1 : 0;
    stack.touch(slot);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean remembered = stack.beginMiss(page, freeSlot);
    if (stack.hotCount() < stackPages) {
      return stack.admitHot(page, freeSlot);
    }
    return remembered ? onHistoryHit(page, freeSlot) : onHistoryMiss(page, freeSlot);
  }

  private int onHistoryHit(long page, int freeSlot) {
    if (freeSlot == NONE) {
      return stack.admitHot(page, stack.evictOldestHot());
    }
    // A removal has left room in the filter, so no page need leave the cache.
    stack.demoteOldestHot();
    return stack.admitHot(page, freeSlot);
  }

  private int onHistoryMiss(long page, int freeSlot) {
    int slot = freeSlot == NONE ? stack.evictOldestCold() : freeSlot;
    stack.dropOldGhosts();
    return stack.admitCold(page, slot);
  }

  @Override
  public void onRemove(int slot) {
    stack.remove(slot);
  }

  @Override
  public Map<String, Long> hitsByPart() {
    return new TreeMap<>(Map.of("filter", hits - stackHits, "stack", stackHits));
  }
}
