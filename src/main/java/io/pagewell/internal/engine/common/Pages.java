package io.pagewell.internal.engine.common;

/** Arithmetic on pages. */
public final class Pages {
  public static final int BYTES = 4096;

  /** The most pages in one device transfer. */
  public static final int MAX_RUN = 256;

  /** Taking this many more pages along costs a store less than a second transfer would. */
  public static final int MAX_GAP = 4;

  private static final int SHIFT = 12;

  private Pages() {}

  /** The page that holds this byte. */
  public static long containing(long offsetBytes) {
    return offsetBytes >>> SHIFT;
  }

  /** The first page that starts at or after this byte. */
  public static long startingFrom(long offsetBytes) {
    return (offsetBytes + BYTES - 1) >>> SHIFT;
  }

  public static long start(long page) {
    return page << SHIFT;
  }

  /** The place of this byte in its page. */
  public static int within(long offsetBytes) {
    return (int) offsetBytes & (BYTES - 1);
  }

  /** How many pages a range touches. */
  public static int touched(long offsetBytes, int length) {
    return length == 0 ? 0 : (int) (startingFrom(offsetBytes + length) - containing(offsetBytes));
  }

  /** Two rounds, because one multiplication piles up pages whose stride is a Fibonacci number. */
  public static int hash(long key) {
    long mixed = key * 0x9e3779b97f4a7c15L;
    return (int) (((mixed ^ (mixed >>> 32)) * 0xd6e8feb86659fd93L) >>> 32);
  }

  /** How many bytes of a range lie in its first page. */
  public static int firstPart(long offsetBytes, long endBytes) {
    return (int) Math.min(endBytes - offsetBytes, BYTES - within(offsetBytes));
  }
}
