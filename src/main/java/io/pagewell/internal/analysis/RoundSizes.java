package io.pagewell.internal.analysis;

/**
 * The sizes that one would type, in pages, numbered from 0: 4, 5, 6, 7, 8, 10, 12, 14, 16, 20 and
 * so on, with four to each doubling.
 */
public final class RoundSizes {
  public static final int PER_DOUBLING = 4;

  /** Enough numbers for any count of pages that an int can hold. */
  static final int COUNT = PER_DOUBLING * Integer.SIZE;

  private RoundSizes() {}

  public static long pages(int number) {
    return (long) (PER_DOUBLING + number % PER_DOUBLING) << (number / PER_DOUBLING);
  }

  /** The number of the smallest size that holds this many pages. */
  public static int holding(long pages) {
    if (pages <= PER_DOUBLING) {
      return 0;
    }
    // The top three bits of the last page's index name the size below it.
    int doublings = Bucket.powerOf(pages - 1) - 3;
    return PER_DOUBLING * doublings + (int) ((pages - 1) >>> doublings) - PER_DOUBLING + 1;
  }
}
