package io.pagewell.internal.engine.frame;

/**
 * Guesses a page's frame, for pages that were loaded side by side into frames side by side.
 *
 * <p>A look-up in the page table waits for memory, and the copy cannot start before it ends. This
 * table is small enough to stay in the processor's cache, so the copy starts at once while the
 * guess is checked. Nothing rests on a guess being right, and readers need no ordering.
 */
final class RunHints {
  private static final int GROUP_BITS = 5;
  private static final int GROUP_PAGES = 1 << GROUP_BITS;
  private static final int SCATTER = 0x9e37_79b9;

  /** For each group of pages, where its first would be, plus a group. Zero is no guess. */
  private final int[] starts;

  private final int indexBits;

  RunHints(int frameCount) {
    indexBits = Integer.SIZE - Integer.numberOfLeadingZeros(frameCount >>> GROUP_BITS);
    starts = new int[1 << indexBits];
  }

  /** Notes that the page is in this frame, and its neighbours probably beside it. */
  void note(long page, int frame) {
    starts[index(page)] = frame - place(page) + GROUP_PAGES;
  }

  /** Any number, which is negative if there is no guess. */
  int guess(long page) {
    return starts[index(page)] + place(page) - GROUP_PAGES;
  }

  private static int place(long page) {
    return (int) page & (GROUP_PAGES - 1);
  }

  /** Adjacent groups never collide, and those far apart only by chance. */
  private int index(long page) {
    long group = page >>> GROUP_BITS;
    return ((int) group + (int) (group >>> indexBits) * SCATTER) & (starts.length - 1);
  }
}
