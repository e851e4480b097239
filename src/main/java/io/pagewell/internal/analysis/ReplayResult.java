package io.pagewell.internal.analysis;

import io.pagewell.CacheMode;
import io.pagewell.CacheStats;
import java.util.List;
import java.util.OptionalLong;
import org.HdrHistogram.Histogram;

/**
 * What a replay found.
 *
 * @param stats the live cache's figures, after a last flush
 * @param windows the hits, stretch by stretch
 * @param requests of every kind
 * @param bytes read and written by the requests
 * @param latencyNanos of the replayed requests
 * @param recordedLatencyNanos empty for a foreign trace
 */
public record ReplayResult(
    String policy,
    CacheMode mode,
    CacheStats stats,
    OptionalLong recordedHits,
    List<Window> windows,
    long requests,
    long bytes,
    long elapsedNanos,
    Histogram latencyNanos,
    Histogram recordedLatencyNanos) {

  /** A stretch of the replay: its accesses, each side's hits, and the trace's time at its end. */
  public record Window(
      long accesses, long timeNanos, long recorded, long replayed, long simulated, long opt) {}

  public long simulatedHits() {
    return windows.stream().mapToLong(Window::simulated).sum();
  }

  public long optHits() {
    return windows.stream().mapToLong(Window::opt).sum();
  }

  public double seconds() {
    return (double) Math.max(1, elapsedNanos) / 1e9;
  }
}
