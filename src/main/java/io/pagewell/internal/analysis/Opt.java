package io.pagewell.internal.analysis;

import io.pagewell.internal.policy.structure.SlotHeap;
import io.pagewell.policy.ReplacementPolicy;
import java.util.function.LongSupplier;

/** Belady's MIN: evicts the page whose next use is furthest away. */
final class Opt implements ReplacementPolicy {
  private final SlotHeap furthestFirst;
  private final LongSupplier nextUse;
  private long neverUsedAgain = Step.NEVER;

  /** {@code nextUse} tells of the page that is being accessed. */
  Opt(int capacityPages, LongSupplier nextUse) {
    this.furthestFirst = new SlotHeap(capacityPages);
    this.nextUse = nextUse;
  }

  @Override
  public void onHit(int slot) {
    long position = nextUse.getAsLong();
    // Of the pages with no next use the latest goes first, which leaves the heap as it is in a
    // scan.
    furthestFirst.put(slot, position == Step.NEVER ? -neverUsedAgain++ : -position);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot == NONE ? furthestFirst.lowest() : freeSlot;
    onHit(slot);
    return slot;
  }

  @Override
  public void onRemove(int slot) {
    furthestFirst.remove(slot);
  }
}
