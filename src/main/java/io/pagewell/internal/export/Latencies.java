package io.pagewell.internal.export;

import java.util.Arrays;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;

/** A histogram of how long one kind of request took. Any thread may add to it, without waiting. */
public final class Latencies {
  private static final long[] BOUNDS_MICROS = {
    5,
    10,
    25,
    50,
    100,
    250,
    500,
    1_000,
    2_500,
    5_000,
    10_000,
    25_000,
    50_000,
    100_000,
    250_000,
    500_000,
    1_000_000,
    2_500_000,
    10_000_000
  };

  private final LongAdder[] buckets =
      Stream.generate(LongAdder::new).limit(BOUNDS_MICROS.length + 1L).toArray(LongAdder[]::new);
  private final LongAdder totalNanos = new LongAdder();

  Latencies() {}

  void add(long nanos) {
    int bucket = 0;
    while (bucket < BOUNDS_MICROS.length && nanos > BOUNDS_MICROS[bucket] * 1000) {
      bucket++;
    }
    buckets[bucket].increment();
    totalNanos.add(nanos);
  }

  /** The longest time that each bucket takes. The last is infinite. */
  public static double[] boundsSeconds() {
    double[] bounds = new double[BOUNDS_MICROS.length + 1];
    Arrays.setAll(
        bounds,
        i -> i < BOUNDS_MICROS.length ? (double) BOUNDS_MICROS[i] / 1e6 : Double.POSITIVE_INFINITY);
    return bounds;
  }

  /** The requests in each bucket, without those of the buckets before it. */
  public long[] counts() {
    return Arrays.stream(buckets).mapToLong(LongAdder::sum).toArray();
  }

  public double totalSeconds() {
    return (double) totalNanos.sum() / 1e9;
  }
}
