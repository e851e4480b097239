package io.pagewell.internal.policy.structure;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import it.unimi.dsi.fastutil.ints.IntArrayList;

/**
 * The empty ones among the numbers from 0 up to a limit: the last one released comes first, then
 * the lowest never used. The cache and the simulator share this order, so a policy sees the same
 * slots in both.
 */
public final class FreeSlots {
  private final int limit;
  private final IntArrayList released = new IntArrayList();
  private int everUsed;

  public FreeSlots(int limit) {
    this.limit = limit;
  }

  /** The slot that {@link #take} would give, or {@code NONE} if all are in use. */
  public int peek() {
    if (!released.isEmpty()) {
      return released.topInt();
    }
    return everUsed < limit ? everUsed : NONE;
  }

  /** Takes an empty slot. There must be one. */
  public int take() {
    return released.isEmpty() ? everUsed++ : released.popInt();
  }

  public void release(int slot) {
    released.push(slot);
  }

  /** The number of empty slots. */
  public int count() {
    return limit - everUsed + released.size();
  }

  /** No slot from this number up has ever been taken. */
  public int highWaterMark() {
    return everUsed;
  }
}
