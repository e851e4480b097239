package io.pagewell.internal.policy.auto;

/**
 * Notices when one workload has given way to another: there is a moment that few pages were used on
 * both sides of, and after it other pages are reused. Each moment is judged after a delay, so a
 * short scan is no break, since the old pages return in time. Nor is a long one, since it reuses
 * nothing.
 */
final class BreakDetector {
  /** A power of two, which leaves time to learn anew within 20 capacities of accesses. */
  private static final int DELAY_EPOCHS = 8 * ReuseRecord.EPOCHS_PER_CAPACITY;

  /** A break is spanned by less than this share of the usual number of gaps between uses. */
  private static final double BREAK_SHARE = 1.0 / 8;

  /** A new workload has at least this share of the capacity in reuses, within the delay. */
  private static final double REUSE_SHARE = 1.0 / 4;

  private final int capacityPages;

  // For each epoch not yet judged, the gaps that began in it and those that ended.
  private final int[] opened = new int[DELAY_EPOCHS];
  private final int[] closed = new int[DELAY_EPOCHS];

  /** The gaps that span the end of the epoch judged last. */
  private long spanning;

  private double usualSpanning;
  private long reusesSince;

  BreakDetector(int capacityPages) {
    this.capacityPages = capacityPages;
  }

  void reused(int lastEpoch, int epoch) {
    if (epoch - lastEpoch < DELAY_EPOCHS) {
      opened[index(lastEpoch)]++;
    } else {
      spanning++;
    }
    closed[index(epoch)]++;
    reusesSince++;
  }

  /** Call as each epoch starts. Tells whether the one that lies the delay back ended in a break. */
  boolean startEpoch(int epoch) {
    int judged = index(epoch);
    spanning += opened[judged] - closed[judged];
    reusesSince -= closed[judged];
    opened[judged] = 0;
    closed[judged] = 0;
    boolean cut = spanning + 1 < usualSpanning * BREAK_SHARE;
    usualSpanning = cut ? 0 : usualSpanning + (spanning + 1 - usualSpanning) / DELAY_EPOCHS;
    return cut && reusesSince >= REUSE_SHARE * capacityPages;
  }

  private static int index(int epoch) {
    return epoch & (DELAY_EPOCHS - 1);
  }
}
