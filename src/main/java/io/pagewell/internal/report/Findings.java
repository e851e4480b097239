package io.pagewell.internal.report;

import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.analysis.advice.Advice;
import io.pagewell.internal.analysis.advice.Latencies;
import java.util.function.IntFunction;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/**
 * All that was found out about one trace.
 *
 * @param advice null if none was wanted
 * @param latencies null unless the user gave the store's
 * @param sizes gives the words for a number of bytes
 */
public record Findings(
    Input input,
    IntFunction<String> volumeNames,
    Workload workload,
    @Nullable Advice advice,
    @Nullable Latencies latencies,
    LongFunction<String> sizes) {

  /** The words for the size of this many pages. */
  String pages(long count) {
    return sizes.apply(count * workload.pageSizeBytes());
  }
}
