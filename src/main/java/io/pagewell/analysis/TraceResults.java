package io.pagewell.analysis;

import java.util.List;
import java.util.OptionalDouble;

/** What a {@link Simulator} found for one trace. */
public final class TraceResults {
  private final int pageSizeBytes;
  private final long footprintPages;
  private final List<SimulationResult> results;

  TraceResults(int pageSizeBytes, long footprintPages, List<SimulationResult> results) {
    this.pageSizeBytes = pageSizeBytes;
    this.footprintPages = footprintPages;
    this.results = List.copyOf(results);
  }

  public int pageSizeBytes() {
    return pageSizeBytes;
  }

  /** The distinct pages that the trace reads or writes. */
  public long footprintPages() {
    return footprintPages;
  }

  /** From the smallest size up, and for each size in the order that the policies were given. */
  public List<SimulationResult> results() {
    return results;
  }

  /** The policy's share of OPT's hits, averaged over the sizes at which OPT has any. */
  public OptionalDouble meanShareOfOpt(String policy) {
    return SimulationResult.meanShareOfOpt(results, policy);
  }
}
