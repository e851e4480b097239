package io.pagewell.internal.analysis;

import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;

/** All that {@code analyze} finds out about a trace. */
public record Workload(int pageSizeBytes, RequestMix mix, Locality locality) {
  /** The cache against which reuse distances are judged, unless the user names another. */
  public static final Amount DEFAULT_CACHE = Amount.ofShare(0.1);

  /** More cache is said to buy little once this share of all possible hits is reached. */
  public static final double ENOUGH = 0.95;

  /** Reads the trace to its end, once. {@code cache} is in pages, or a share of the footprint. */
  public static Workload of(TraceReader trace, int pageSizeBytes, Amount cache) throws IOException {
    RequestMix mix = new RequestMix();
    try (PageTraceBuilder builder = new PageTraceBuilder(pageSizeBytes)) {
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        mix.add(event);
        builder.add(event);
      }
      try (PageTrace pages = builder.build()) {
        if (pages.accesses() == 0) {
          throw new IOException("the trace has no reads or writes, so there is nothing to analyze");
        }
        long cachePages = Math.max(1, cache.resolve(pages.footprintPages()));
        return new Workload(pageSizeBytes, mix, Locality.of(pages, cachePages));
      }
    }
  }

  /** A number of accesses as a share of them all. */
  public double ratio(long accesses) {
    return (double) accesses / (double) locality.accesses();
  }
}
