package io.pagewell.internal.policy.auto;

/**
 * What {@link Auto} knows of a page, in a long: the epoch of its last use, how often it was reused,
 * and the mean gap between its uses. The last two give its kind.
 */
final class ReuseRecord {
  /** An epoch is this share of the time that it takes to use as many pages as the cache holds. */
  static final int EPOCHS_PER_CAPACITY = 16;

  /** The kind of a page that has not been reused. */
  static final int NEW = 0;

  /** Reused once, 2 or 3 times, 4 to 7 times, or more. */
  private static final int COUNT_BANDS = 4;

  /**
   * A mean gap below the capacity, below four times that, or longer. Finer bands learn too slowly.
   */
  private static final int GAP_BANDS = 3;

  static final int KINDS = 1 + COUNT_BANDS * GAP_BANDS;

  private static final int MAX_REUSES = 1 << (COUNT_BANDS - 1);
  private static final int REUSE_BITS = 4;
  private static final int GAP_BITS = 10;
  private static final int MAX_GAP_EPOCHS = (1 << GAP_BITS) - 1;

  private ReuseRecord() {}

  static long first(long epoch) {
    return of(epoch, 0, 0);
  }

  /** After another use. Uses within one epoch count as one. */
  static long next(long usage, long epoch) {
    int gap = (int) Math.min(epoch - epoch(usage), MAX_GAP_EPOCHS);
    if (gap == 0) {
      return usage;
    }
    int reuses = reuses(usage);
    int meanGap = reuses == 0 ? gap : (3 * meanGap(usage) + gap + 2) / 4;
    return of(epoch, meanGap, Math.min(reuses + 1, MAX_REUSES));
  }

  static long epoch(long usage) {
    return usage >>> (GAP_BITS + REUSE_BITS);
  }

  static int kind(long usage) {
    int reuses = reuses(usage);
    int gapBand =
        Math.min((bitLength(meanGap(usage) / EPOCHS_PER_CAPACITY) + 1) / 2, GAP_BANDS - 1);
    return reuses == 0 ? NEW : 1 + (bitLength(reuses) - 1) * GAP_BANDS + gapBand;
  }

  /** The geometric middle of the kind's band of gaps, or 0 for new pages. */
  static double typicalGapEpochs(int kind) {
    return kind == NEW ? 0 : (EPOCHS_PER_CAPACITY / 2) << (2 * ((kind - 1) % GAP_BANDS));
  }

  private static long of(long epoch, int meanGap, int reuses) {
    return (epoch << GAP_BITS | meanGap) << REUSE_BITS | reuses;
  }

  private static int reuses(long usage) {
    return (int) usage & ((1 << REUSE_BITS) - 1);
  }

  private static int meanGap(long usage) {
    return (int) (usage >>> REUSE_BITS) & MAX_GAP_EPOCHS;
  }

  private static int bitLength(int value) {
    return Integer.SIZE - Integer.numberOfLeadingZeros(value);
  }
}
