package io.pagewell.internal.policy.auto;

import io.pagewell.internal.policy.structure.IntArrays;
import java.util.Arrays;

/** What {@link Auto} keeps for each resident page, side by side in one array that grows. */
final class Slots {
  private static final int PAGE = 0;
  private static final int USAGE = 2;
  private static final int MARK = 3;
  private static final int OLDER = 4;
  private static final int NEWER = 5;
  private static final int WIDTH = 6;

  static final int BYTES = WIDTH * Integer.BYTES;

  private final int capacityPages;
  private int[] ints = {};

  Slots(int capacityPages) {
    this.capacityPages = capacityPages;
  }

  /** The slots that there is room for so far. */
  int count() {
    return ints.length / WIDTH;
  }

  void ensure(int slot) {
    if (slot * WIDTH >= ints.length) {
      ints = Arrays.copyOf(ints, IntArrays.grownCount(slot, capacityPages) * WIDTH);
    }
  }

  long page(int slot) {
    return IntArrays.getLong(ints, slot * WIDTH + PAGE);
  }

  void setPage(int slot, long page) {
    IntArrays.setLong(ints, slot * WIDTH + PAGE, page);
  }

  /** The page's {@link ReuseRecord}. */
  int usage(int slot) {
    return ints[slot * WIDTH + USAGE];
  }

  void setUsage(int slot, int usage) {
    ints[slot * WIDTH + USAGE] = usage;
  }

  /** The page's mark from {@link FrdShadow}. */
  int mark(int slot) {
    return ints[slot * WIDTH + MARK];
  }

  void setMark(int slot, int mark) {
    ints[slot * WIDTH + MARK] = mark;
  }

  int older(int slot) {
    return ints[slot * WIDTH + OLDER];
  }

  int newer(int slot) {
    return ints[slot * WIDTH + NEWER];
  }

  /** Makes two slots neighbours in a list of {@link Cohorts}. */
  void link(int older, int newer) {
    ints[older * WIDTH + NEWER] = newer;
    ints[newer * WIDTH + OLDER] = older;
  }
}
