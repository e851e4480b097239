package io.pagewell.internal.analysis.advice;

/**
 * How long the devices take.
 *
 * @param storeNanos a small read or write of the store
 * @param flushNanos a flush of the store
 * @param ssdNanos a small read, a small write or a flush of the SSD
 * @param storeNanosPerByte what the store's bandwidth adds, or 0 if it has no limit
 */
public record Latencies(long storeNanos, long flushNanos, long ssdNanos, double storeNanosPerByte) {
  public static final long DEFAULT_SSD_NANOS = 100_000;

  /** Weighs the kinds of waiting against each other when the user has named no latency. */
  public static final Latencies NETWORK_DISK =
      new Latencies(1_000_000, 1_000_000, DEFAULT_SSD_NANOS, 0);
}
