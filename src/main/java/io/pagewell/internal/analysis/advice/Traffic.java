package io.pagewell.internal.analysis.advice;

/**
 * What one setup asks of the store over a whole trace, and how long its requests wait. Waits are
 * counted in round trips, so that one rehearsal serves for any latencies.
 */
public final class Traffic {
  /** About what it takes to copy a page to or from the cache. */
  private static final double PAGE_NANOS = 1000;

  /** An SSD that moves 1 GB a second. */
  private static final double SSD_NANOS_PER_BYTE = 1;

  private final long requests;
  private final long cachedPages;

  long waitingRequests;
  long reads;
  long readBytes;
  long writes;
  long writeBytes;

  /** For reads, erasures and background writes. */
  double trips;

  /** For the writes that a flush begins with. */
  double commitTrips;

  /** For writes that the store makes durable before it answers. */
  long durableTrips;

  long flushes;
  double ssdTrips;
  long ssdBytes;

  /** Of the bytes written, those that a commit waits for. */
  long commitBytes;

  /** Of the bytes written, those that hold no request up. */
  long idleBytes;

  /** {@code cachedPages} is how many page accesses go through a RAM cache. */
  Traffic(long requests, long cachedPages) {
    this.requests = requests;
    this.cachedPages = cachedPages;
  }

  /** The share of all requests, flushes and trims included, that wait for the store. */
  public double waitingShare() {
    return (double) waitingRequests / (double) requests;
  }

  public long reads() {
    return reads;
  }

  public long readBytes() {
    return readBytes;
  }

  public long writes() {
    return writes;
  }

  public long writeBytes() {
    return writeBytes;
  }

  /** Over all requests, sent one at a time. */
  public double meanNanos(Latencies latencies) {
    return meanWaitNanos(latencies) + PAGE_NANOS * (double) cachedPages / (double) requests;
  }

  double meanWaitNanos(Latencies latencies) {
    return waitNanos(latencies) / (double) requests;
  }

  private double waitNanos(Latencies latencies) {
    return trips * (double) latencies.storeNanos()
        + (double) (readBytes + writeBytes - commitBytes - idleBytes)
            * latencies.storeNanosPerByte()
        + ssdTrips * (double) latencies.ssdNanos()
        + (double) ssdBytes * SSD_NANOS_PER_BYTE
        + commitNanos(latencies);
  }

  double commitShare(Latencies latencies) {
    return commitNanos(latencies) / Math.max(1, waitNanos(latencies));
  }

  private double commitNanos(Latencies latencies) {
    return commitTrips * (double) latencies.storeNanos()
        + (double) commitBytes * latencies.storeNanosPerByte()
        + (double) durableTrips * (double) Math.max(latencies.storeNanos(), latencies.flushNanos())
        + (double) flushes * (double) latencies.flushNanos();
  }
}
