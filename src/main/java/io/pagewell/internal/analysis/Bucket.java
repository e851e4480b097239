package io.pagewell.internal.analysis;

import java.util.ArrayList;
import java.util.List;

/** One bar of a histogram: how many values lie from {@code from} to {@code to}, both included. */
public record Bucket(long from, long to, long count) {
  /** The bars of {@link #byPowersOfTwo}: 0, 1, 2 to 3, 4 to 7, and so on. */
  static final int POWERS = Long.SIZE;

  static int powerOf(long value) {
    return Long.SIZE - Long.numberOfLeadingZeros(value);
  }

  /** The bars for counts indexed by {@link #powerOf}, without the empty ones at either end. */
  static List<Bucket> byPowersOfTwo(long[] counts) {
    List<Bucket> buckets = new ArrayList<>();
    for (int power = 0; power < counts.length; power++) {
      buckets.add(new Bucket(1L << power >>> 1, (1L << power) - 1, counts[power]));
    }
    return trimmed(buckets);
  }

  static List<Bucket> trimmed(List<Bucket> buckets) {
    int first = 0;
    int end = buckets.size();
    while (first < end && buckets.get(first).count() == 0) {
      first++;
    }
    while (first < end && buckets.get(end - 1).count() == 0) {
      end--;
    }
    return List.copyOf(buckets.subList(first, end));
  }
}
