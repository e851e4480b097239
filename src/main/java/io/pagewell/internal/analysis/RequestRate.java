package io.pagewell.internal.analysis;

import io.pagewell.internal.analysis.RequestList.Request;
import io.pagewell.trace.Operation;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Reads and writes a second, in equal intervals from the earliest request to the latest. A trace
 * without times has no intervals.
 */
public record RequestRate(double intervalSeconds, List<Double> reads, List<Double> writes) {
  private static final int MAX_INTERVALS = 120;

  /** With fewer, the line would show chance and not the workload. */
  private static final int MIN_REQUESTS_PER_INTERVAL = 10;

  static RequestRate of(RequestList requests, RequestMix mix) {
    if (mix.durationNanos() == 0) {
      return new RequestRate(0, List.of(), List.of());
    }
    int count =
        (int) Math.max(1, Math.min(MAX_INTERVALS, mix.requests() / MIN_REQUESTS_PER_INTERVAL));
    double intervalNanos = (double) mix.durationNanos() / count;
    long[] reads = new long[count];
    long[] writes = new long[count];
    for (long i = 0; i < requests.size(); i++) {
      Request request = requests.get(i);
      double nanos = (double) (request.timeNanos() - mix.earliestNanos());
      int interval = Math.min(count - 1, (int) (nanos / intervalNanos));
      reads[interval] += request.operation() == Operation.READ ? 1 : 0;
      writes[interval] += request.operation() == Operation.WRITE ? 1 : 0;
    }
    double seconds = intervalNanos / 1e9;
    return new RequestRate(seconds, perSecond(reads, seconds), perSecond(writes, seconds));
  }

  private static List<Double> perSecond(long[] counts, double seconds) {
    return Arrays.stream(counts).mapToObj(count -> (double) count / seconds).toList();
  }

  public double mean() {
    return IntStream.range(0, reads.size()).mapToDouble(this::both).average().orElse(0);
  }

  /** The rate in the busiest interval. */
  public double peak() {
    return IntStream.range(0, reads.size()).mapToDouble(this::both).max().orElse(0);
  }

  private double both(int interval) {
    return reads.get(interval) + writes.get(interval);
  }
}
