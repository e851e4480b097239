package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Pages;

/**
 * A page's key in a pool: its volume's number, followed by 44 bits for the page. Volume 0 also has
 * the keys of the next 127 numbers, so that a cache of one disk can take a store of any size.
 */
final class Keys {
  static final int NUMBER_BITS = 19;
  private static final int PAGE_BITS = 44;
  private static final int SECOND_NUMBER = 128;

  private Keys() {}

  static long firstOf(int number) {
    return (long) number << PAGE_BITS;
  }

  static int numberOf(long key) {
    int number = (int) (key >>> PAGE_BITS);
    return number < SECOND_NUMBER ? 0 : number;
  }

  static long pageOf(long key) {
    return key - firstOf(numberOf(key));
  }

  /** The numbers go round, and leave 0 out. */
  static int numberAfter(int number) {
    return Math.max(SECOND_NUMBER, (number + 1) % (1 << NUMBER_BITS));
  }

  static long maxSizeBytes(int number) {
    return number == 0 ? Long.MAX_VALUE : Pages.start((1L << PAGE_BITS) - 1);
  }
}
