package io.pagewell.internal.analysis;

import io.pagewell.internal.policy.structure.FreeSlots;
import io.pagewell.internal.policy.structure.SplitsHits;
import io.pagewell.policy.ReplacementPolicy;
import it.unimi.dsi.fastutil.ints.Int2ObjectOpenHashMap;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;

/** Splits a cache into sets of a few pages, each with its own policy. A page has one set. */
final class SetAssociative implements ReplacementPolicy, SplitsHits {
  /** {@code slots} gives the cache's slot for each of the set's ways. */
  private record PageSet(ReplacementPolicy policy, FreeSlots freeWays, IntArrayList slots) {}

  private final int setCount;
  private final int ways;
  private final IntFunction<ReplacementPolicy> policies;
  private final Int2ObjectOpenHashMap<PageSet> sets = new Int2ObjectOpenHashMap<>();
  private final List<PageSet> setOfSlot = new ArrayList<>();
  private final IntArrayList wayOfSlot = new IntArrayList();

  SetAssociative(int setCount, int ways, IntFunction<ReplacementPolicy> policies) {
    this.setCount = setCount;
    this.ways = ways;
    this.policies = policies;
  }

  @Override
  public void onHit(int slot) {
    setOfSlot.get(slot).policy.onHit(wayOfSlot.getInt(slot));
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    PageSet set = setOf(page);
    int freeWay = set.freeWays.peek();
    int way = set.policy.onMiss(page, freeWay);
    if (way == freeWay) {
      set.freeWays.take();
      put(set.slots, way, freeSlot);
      put(wayOfSlot, freeSlot, way);
      if (freeSlot == setOfSlot.size()) {
        setOfSlot.add(set);
      } else {
        setOfSlot.set(freeSlot, set);
      }
    }
    return set.slots.getInt(way);
  }

  @Override
  public void onRemove(int slot) {
    PageSet set = setOfSlot.get(slot);
    set.policy.onRemove(wayOfSlot.getInt(slot));
    set.freeWays.release(wayOfSlot.getInt(slot));
  }

  @Override
  public Map<String, Long> hitsByPart() {
    Map<String, Long> total = new LinkedHashMap<>();
    for (PageSet set : sets.values()) {
      if (set.policy instanceof SplitsHits split) {
        split.hitsByPart().forEach((part, hits) -> total.merge(part, hits, Long::sum));
      }
    }
    return total;
  }

  private PageSet setOf(long page) {
    int number = (int) Long.remainderUnsigned(page, setCount);
    PageSet set = sets.get(number);
    if (set == null) {
      set = new PageSet(policies.apply(ways), new FreeSlots(ways), new IntArrayList());
      sets.put(number, set);
    }
    return set;
  }

  private static void put(IntArrayList list, int index, int value) {
    if (index == list.size()) {
      list.add(value);
    } else {
      list.set(index, value);
    }
  }
}
