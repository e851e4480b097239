package io.pagewell.internal.engine.advice;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.policy.structure.FreeSlots;
import io.pagewell.policy.ReplacementPolicy;
import it.unimi.dsi.fastutil.longs.Long2IntOpenHashMap;

/**
 * A cache without data, scaled down to a sample of the pages. It counts its misses. If its policy
 * throws, it is broken and does nothing more.
 */
final class Shadow {
  final String policyName;

  /** Of the cache that it stands for. */
  final long capacityPages;

  private final ReplacementPolicy policy;
  private final FreeSlots freeSlots;
  private final Long2IntOpenHashMap slots;
  private final long[] pages;
  private long misses;
  private boolean broken;

  Shadow(String policyName, long capacityPages, double sampleRate) {
    this.policyName = policyName;
    this.capacityPages = capacityPages;
    int slotCount = (int) Math.max(1, Math.round((double) capacityPages * sampleRate));
    policy = Policies.create(policyName, slotCount);
    freeSlots = new FreeSlots(slotCount);
    slots = new Long2IntOpenHashMap(slotCount, 0.5f);
    slots.defaultReturnValue(NONE);
    pages = new long[slotCount];
  }

  long misses() {
    return misses;
  }

  boolean isBroken() {
    return broken;
  }

  void access(long page) {
    try {
      if (!broken) {
        simulate(page);
      }
    } catch (Throwable e) {
      broken = true;
    }
  }

  private void simulate(long page) {
    int slot = slots.get(page);
    if (slot != NONE) {
      policy.onHit(slot);
      return;
    }
    misses++;
    int freeSlot = freeSlots.peek();
    slot = policy.onMiss(page, freeSlot);
    if (slot == freeSlot) {
      freeSlots.take();
    } else {
      slots.remove(pages[slot]);
    }
    pages[slot] = page;
    slots.put(page, slot);
  }

  void remove(long page) {
    try {
      int slot = broken ? NONE : slots.remove(page);
      if (slot != NONE) {
        policy.onRemove(slot);
        freeSlots.release(slot);
      }
    } catch (Throwable e) {
      broken = true;
    }
  }

  /** Costs the shadow's size, whatever the range's. */
  void removeAll(long firstPage, long endPage) {
    for (long page : pages) {
      if (page >= firstPage && page < endPage) {
        remove(page);
      }
    }
  }
}
