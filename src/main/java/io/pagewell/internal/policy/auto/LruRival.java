package io.pagewell.internal.policy.auto;

/**
 * Tells whether LRU would lately have had more hits than {@link Auto}. LRU holds the pages used
 * last, so it is enough to count pages by the epoch of their last use, and know how far back a
 * cache's worth of them reaches.
 */
final class LruRival {
  /** LRU is taken to hold nothing older. A power of two. */
  private static final int EPOCHS = 64 * ReuseRecord.EPOCHS_PER_CAPACITY;

  /** The lead is remembered for as long as that. */
  private static final double LEAD_KEPT = 1 - 1.0 / EPOCHS;

  /** A lead of fewer hits than this share of the capacity is taken for chance. */
  private static final double CLEAR_LEAD = 0.05;

  private final int capacityPages;
  private final int[] pagesByEpoch = new int[EPOCHS];

  /** The oldest epoch of which LRU holds any page. */
  private long horizon;

  private int pagesSinceHorizon;
  private double leadHits;

  LruRival(int capacityPages) {
    this.capacityPages = capacityPages;
  }

  boolean isAhead() {
    return leadHits > CLEAR_LEAD * capacityPages;
  }

  void startEpoch(long epoch) {
    // A small lead is dropped, before it decays into slow subnormal numbers.
    leadHits = Math.abs(leadHits) < 1e-9 ? 0 : leadHits * LEAD_KEPT;
    if (epoch - horizon == EPOCHS) {
      advanceHorizon();
    }
  }

  /** A page is used in the present epoch. */
  void add(long epoch) {
    pagesByEpoch[index(epoch)]++;
    pagesSinceHorizon++;
    while (pagesSinceHorizon - pagesByEpoch[index(horizon)] >= capacityPages) {
      advanceHorizon();
    }
  }

  /** Scores the use of a known page, and removes it from the epoch of its last use. */
  void reused(long lastEpoch, boolean hit) {
    double lruHit = lastEpoch > horizon ? 1 : lastEpoch < horizon ? 0 : shareHeldAtHorizon();
    leadHits += lruHit - (hit ? 1 : 0);
    remove(lastEpoch);
  }

  void remove(long lastEpoch) {
    if (lastEpoch >= horizon) {
      pagesByEpoch[index(lastEpoch)]--;
      pagesSinceHorizon--;
    }
  }

  private double shareHeldAtHorizon() {
    int excess = Math.max(0, pagesSinceHorizon - capacityPages);
    return 1 - (double) excess / pagesByEpoch[index(horizon)];
  }

  private void advanceHorizon() {
    pagesSinceHorizon -= pagesByEpoch[index(horizon)];
    pagesByEpoch[index(horizon++)] = 0;
  }

  private static int index(long epoch) {
    return (int) epoch & (EPOCHS - 1);
  }
}
