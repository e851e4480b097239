package io.pagewell.internal.policy.structure;

/** What the structures that keep records in primitive arrays have in common. */
public final class IntArrays {
  /** The longest array that every JVM allows. */
  static final int MAX_LENGTH = Integer.MAX_VALUE - 8;

  private static final int MIN_RECORDS = 8;

  private IntArrays() {}

  /**
   * The number of records to allocate, so as to hold the record with this index. An array doubles
   * until it is a quarter of its limit, and then takes all of it. The last copy, and the gaps that
   * earlier ones leave in the heap, are then small beside the array.
   */
  public static int grownCount(int index, int limit) {
    int count = doubledCount(index, limit);
    return count >= limit / 2 ? limit : count;
  }

  /** The limit, halved as often as it can be while it holds the record with this index. */
  static int doubledCount(int index, int limit) {
    int count = limit;
    while (count / 2 > Math.max(index, MIN_RECORDS)) {
      count /= 2;
    }
    return count;
  }

  /** Reads the long that takes two ints from this index. */
  public static long getLong(int[] ints, int index) {
    return (long) ints[index + 1] << Integer.SIZE | Integer.toUnsignedLong(ints[index]);
  }

  public static void setLong(int[] ints, int index, long value) {
    ints[index] = (int) value;
    ints[index + 1] = (int) (value >>> Integer.SIZE);
  }
}
