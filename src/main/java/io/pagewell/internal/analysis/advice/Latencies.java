package io.pagewell.internal.analysis.advice;

/**
 * How long the devices take, whatever the size of a transfer.
 *
 * @param storeNanos a read or a write of the store
 * @param flushNanos a flush of the store
 * @param ssdNanos a read, a write or a flush of the SSD
 */
public record Latencies(long storeNanos, long flushNanos, long ssdNanos) {
  public static final long DEFAULT_SSD_NANOS = 100_000;

  /** Weighs the kinds of waiting against each other when the user has named no latency. */
  public static final Latencies NETWORK_DISK =
      new Latencies(1_000_000, 1_000_000, DEFAULT_SSD_NANOS);
}
