package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.SlotHeap;
import io.pagewell.policy.ReplacementPolicy;

/**
 * LRFU (Lee et al., 2001): evicts the lowest combined recency and frequency (CRF), in which each
 * use counts 2^(−λ × its age). All CRFs decay alike, so pages are ordered by log2(CRF) + λ × the
 * last use, which changes only on a hit and cannot underflow.
 */
public final class Lrfu implements ReplacementPolicy {
  private static final int CRF = 0;
  private static final int LAST_USE = 2;
  private static final double LN_2 = Math.log(2);

  private final double lambda;
  private final Nodes nodes;
  private final SlotHeap byValue;
  private long now;

  public Lrfu(int capacityPages, double lambda) {
    this.lambda = lambda;
    nodes = new Nodes(4, capacityPages);
    byValue = new SlotHeap(capacityPages);
  }

  @Override
  public void onHit(int slot) {
    double crf = Double.longBitsToDouble(nodes.getLong(slot, CRF));
    long elapsed = now - nodes.getLong(slot, LAST_USE);
    use(slot, 1 + crf * Math.pow(2, -lambda * elapsed));
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot == NONE ? byValue.lowest() : freeSlot;
    nodes.ensure(slot);
    use(slot, 1);
    return slot;
  }

  private void use(int slot, double crf) {
    nodes.setLong(slot, CRF, Double.doubleToRawLongBits(crf));
    nodes.setLong(slot, LAST_USE, now);
    // The bits of doubles that are not negative are in the order of their values.
    byValue.put(slot, Double.doubleToRawLongBits(Math.log(crf) / LN_2 + lambda * now));
    now++;
  }

  @Override
  public void onRemove(int slot) {
    byValue.remove(slot);
  }
}
