package io.pagewell.internal.policy.published;

/** The most common temporal distance above a floor, to the next power of two, of late. */
final class PeakDistance {
  private final long floor;
  private final long[] counts = new long[Long.SIZE];
  private int peakBits;
  private long samples;

  /** The floor is also the number of samples after which the older ones count half. */
  PeakDistance(long floor) {
    this.floor = floor;
    this.peakBits = bits(floor + 1);
  }

  long get() {
    return 1L << peakBits;
  }

  void add(long distance) {
    if (distance <= floor) {
      return;
    }
    int bits = bits(distance);
    if (++counts[bits] > counts[peakBits]) {
      peakBits = bits;
    }
    if (++samples == floor) {
      samples = 0;
      for (int i = 0; i < counts.length; i++) {
        counts[i] /= 2;
      }
    }
  }

  private static int bits(long distance) {
    return Long.SIZE - Long.numberOfLeadingZeros(distance - 1);
  }
}
