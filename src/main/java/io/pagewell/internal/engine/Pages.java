package io.pagewell.internal.engine;

/** Arithmetic on pages. */
public final class Pages {
  public static final int BYTES = 4096;

  /** The most pages in one device transfer. */
  static final int MAX_RUN = 256;

  private static final int SHIFT = 12;

  private Pages() {}

  /** The page that holds this byte. */
  static long containing(long offsetBytes) {
    return offsetBytes >>> SHIFT;
  }

  /** The first page that starts at or after this byte. */
  static long startingFrom(long offsetBytes) {
    return (offsetBytes + BYTES - 1) >>> SHIFT;
  }

  static long start(long page) {
    return page << SHIFT;
  }

  /** The place of this byte in its page. */
  static int within(long offsetBytes) {
    return (int) offsetBytes & (BYTES - 1);
  }

  /** How many bytes of a range lie in its first page. */
  static int firstPart(long offsetBytes, long endBytes) {
    return (int) Math.min(endBytes - offsetBytes, BYTES - within(offsetBytes));
  }
}
