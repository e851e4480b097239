package io.pagewell.internal.analysis;

/** One step of a {@link PageTrace} in a long: its kind, its page's number, and the next use. */
final class Step {
  static final int READ = 0;
  static final int WRITE = 1;
  static final int PREFETCH = 2;
  static final int REMOVE = 3;

  /** The next use of a page that has none. It is also the most steps that a trace can have. */
  static final long NEVER = 0xffff_ffffL;

  private Step() {}

  static long of(int kind, int pageNumber) {
    return (long) kind << 62 | (long) pageNumber << 32 | NEVER;
  }

  static int kind(long step) {
    return (int) (step >>> 62);
  }

  static boolean isAccess(int kind) {
    return kind <= WRITE;
  }

  static int pageNumber(long step) {
    return (int) (step >>> 32) & (LargeMap.MAX_ENTRIES - 1);
  }

  /** The position of the next access to the page, if that comes before any removal of it. */
  static long nextUse(long step) {
    return step & NEVER;
  }

  static long withNextUse(long step, long position) {
    return (step & ~NEVER) | position;
  }
}
