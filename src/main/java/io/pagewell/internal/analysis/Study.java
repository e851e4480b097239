package io.pagewell.internal.analysis;

import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;

/** A trace that has been read and described, and is kept for simulations until it is closed. */
public record Study(Workload workload, PageTrace pages, RequestList requests)
    implements AutoCloseable {

  /** Reads the trace to its end, once. {@code cache} is in pages, or a share of the footprint. */
  public static Study of(TraceReader trace, int pageSizeBytes, Amount cache) throws IOException {
    RequestMix mix = new RequestMix();
    RequestList requests = new RequestList(pageSizeBytes);
    PageTrace pages = null;
    try (PageTraceBuilder builder = new PageTraceBuilder(pageSizeBytes)) {
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        long stepsBefore = builder.length();
        mix.add(event);
        builder.add(event);
        requests.add(event, builder.length() - stepsBefore);
      }
      pages = builder.build();
      if (pages.accesses() == 0) {
        throw new IOException("the trace has no reads or writes, so there is nothing to analyze");
      }
      Locality locality = Locality.of(pages, Math.max(1, cache.resolve(pages.footprintPages())));
      RequestRate rate = RequestRate.of(requests, mix);
      return new Study(new Workload(pageSizeBytes, mix, rate, locality), pages, requests);
    } catch (IOException | RuntimeException | Error e) {
      try (requests) {
        if (pages != null) {
          pages.close();
        }
        throw e;
      }
    }
  }

  @Override
  public void close() throws IOException {
    try (requests) {
      pages.close();
    }
  }
}
