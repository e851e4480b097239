package io.pagewell.internal.policy.auto;

import java.util.stream.IntStream;

/**
 * What {@link Auto} knows of a page, in an int that is not negative: the epoch of its last use, how
 * often it was reused, and the geometric mean of the gaps between its uses. The last two give its
 * kind.
 */
final class ReuseRecord {
  /** An epoch is this share of the time that it takes to use as many pages as the cache holds. */
  static final int EPOCHS_PER_CAPACITY = 16;

  /** The kind of a page that has not been reused. */
  static final int NEW = 0;

  /** Reused once, 2 or 3 times, 4 to 7 times, 8 to 15 times, or more. */
  private static final int COUNT_BANDS = 5;

  /** Short, medium or long gaps. Finer bands learn too slowly. */
  private static final int GAP_BANDS = 3;

  static final int KINDS = 1 + COUNT_BANDS * GAP_BANDS;

  private static final int MEDIUM_GAP_EPOCHS = 10;
  private static final int LONG_GAP_EPOCHS = 48;
  private static final int MAX_GAP_EPOCHS = 1023;
  private static final double[] TYPICAL_GAP_EPOCHS = {4.5, 22, 105};

  private static final int MAX_REUSES = 1 << (COUNT_BANDS - 1);
  private static final int REUSE_BITS = 5;
  private static final int GAP_BITS = 7;
  private static final int EPOCH_SHIFT = GAP_BITS + REUSE_BITS;

  /** The first epoch that does not fit. */
  static final int EPOCH_LIMIT = 1 << (Integer.SIZE - 1 - EPOCH_SHIFT);

  /** Gaps are kept as logarithms, with this many steps for each doubling. */
  private static final int STEPS_PER_DOUBLING = 12;

  private static final int[] LOG_GAPS =
      IntStream.rangeClosed(0, MAX_GAP_EPOCHS).map(ReuseRecord::logarithm).toArray();

  /** The kind for each value of the bits below the epoch. */
  private static final byte[] KIND_TABLE = kindTable();

  private ReuseRecord() {}

  static int first(int epoch) {
    return epoch << EPOCH_SHIFT;
  }

  /** After another use. Uses within one epoch count as one. */
  static int next(int usage, int epoch) {
    if (epoch == epoch(usage)) {
      return usage;
    }
    int logGap = LOG_GAPS[Math.min(epoch - epoch(usage), MAX_GAP_EPOCHS)];
    int reuses = reuses(usage);
    int mean = reuses == 0 ? logGap : (3 * meanLogGap(usage) + logGap + 2) / 4;
    return first(epoch) | mean << REUSE_BITS | Math.min(reuses + 1, MAX_REUSES);
  }

  /** The same record after the clock is set back by so many epochs, but not before epoch 0. */
  static int setBack(int usage, int epochs) {
    return usage - first(Math.min(epoch(usage), epochs));
  }

  static int epoch(int usage) {
    return usage >>> EPOCH_SHIFT;
  }

  static int kind(int usage) {
    return KIND_TABLE[usage & ((1 << EPOCH_SHIFT) - 1)];
  }

  /** The kind's band of counts: 0 for new pages, and one more for each doubling of reuses. */
  static int countBand(int kind) {
    return (kind + GAP_BANDS - 1) / GAP_BANDS;
  }

  /** The geometric middle of the band of gaps of a kind other than {@link #NEW}. */
  static double typicalGapEpochs(int kind) {
    return TYPICAL_GAP_EPOCHS[(kind - 1) % GAP_BANDS];
  }

  private static int reuses(int usage) {
    return usage & ((1 << REUSE_BITS) - 1);
  }

  private static int meanLogGap(int usage) {
    return (usage >>> REUSE_BITS) & ((1 << GAP_BITS) - 1);
  }

  private static int logarithm(int gapEpochs) {
    double doublings = StrictMath.log(Math.max(1, gapEpochs)) / StrictMath.log(2);
    return (int) Math.round(STEPS_PER_DOUBLING * doublings);
  }

  private static byte[] kindTable() {
    byte[] kinds = new byte[1 << EPOCH_SHIFT];
    for (int usage = 0; usage < kinds.length; usage++) {
      int countBand = Integer.SIZE - Integer.numberOfLeadingZeros(reuses(usage));
      int gap = meanLogGap(usage);
      int gapBand = gap < LOG_GAPS[MEDIUM_GAP_EPOCHS] ? 0 : gap < LOG_GAPS[LONG_GAP_EPOCHS] ? 1 : 2;
      kinds[usage] = (byte) (countBand == 0 ? NEW : 1 + (countBand - 1) * GAP_BANDS + gapBand);
    }
    return kinds;
  }
}
