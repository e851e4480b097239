package io.pagewell.internal.cli;

import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.advice.Advice;
import io.pagewell.internal.analysis.advice.Advisor;
import io.pagewell.internal.analysis.advice.Latencies;
import io.pagewell.internal.report.Findings;
import io.pagewell.internal.report.Input;
import io.pagewell.internal.trace.TraceFile;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What the advice needs to know of the user's machine. Use it as a {@code @Mixin}. */
final class AdviceOptions {
  private static final long DEFAULT_MAX_RAM_BYTES = 16L << 30;
  private static final long MIN_RAM_BYTES = 1 << 20;
  private static final long MIN_BYTES_PER_SECOND = 64 << 10;

  @Option(
      names = "--store-latency",
      paramLabel = "TIME",
      converter = Latency.class,
      description = "How long the store takes to read or write, as in 2ms, to estimate latencies.")
  private @Nullable Long storeNanos;

  @Option(
      names = "--store-bandwidth",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "How much the store moves in a second, as in 125M. The default is no limit.")
  private @Nullable Long storeBytesPerSecond;

  @Option(
      names = "--flush-latency",
      paramLabel = "TIME",
      converter = Latency.class,
      description = "How long the store takes to flush. The default is --store-latency.")
  private @Nullable Long flushNanos;

  @Option(
      names = "--ssd-latency",
      paramLabel = "TIME",
      converter = Latency.class,
      description = "How long an SSD takes to read, write or flush. The default is 100us.")
  private @Nullable Long ssdNanos;

  @Option(
      names = "--max-ram",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "The largest RAM cache to advise. The default is 16G.")
  private @Nullable Long maxRamBytes;

  /** {@code remedy} tells how to get the advice, if the command would give none. */
  void check(boolean advises, String remedy) {
    boolean detailed =
        Stream.of(storeBytesPerSecond, flushNanos, ssdNanos).anyMatch(Objects::nonNull);
    if (!advises && (detailed || storeNanos != null || maxRamBytes != null)) {
      throw new IllegalArgumentException(
          "--max-ram and the devices' speeds only serve the advice; " + remedy);
    }
    if (detailed && storeNanos == null) {
      throw new IllegalArgumentException(
          "latencies cannot be estimated without the store's; add --store-latency");
    }
    if (storeBytesPerSecond != null && storeBytesPerSecond < MIN_BYTES_PER_SECOND) {
      throw new IllegalArgumentException(
          "--store-bandwidth must be at least 64K a second; add a unit, as in 125M");
    }
    if (storeNanos != null && storeNanos == 0) {
      throw new IllegalArgumentException("--store-latency must be above 0, as in 2ms");
    }
    if (maxRamBytes != null && maxRamBytes < MIN_RAM_BYTES) {
      throw new IllegalArgumentException("--max-ram must be at least 1M; add a unit, as in 4G");
    }
  }

  /** The caller closes it. */
  Advisor advisor(Study study, List<String> morePolicies) {
    return new Advisor(
        study, morePolicies, Objects.requireNonNullElse(maxRamBytes, DEFAULT_MAX_RAM_BYTES));
  }

  Findings advise(String name, TraceFile trace, Study study, Advisor advisor, PrintWriter err)
      throws IOException {
    try (ProgressLine progress = new ProgressLine(err, "comparing policies")) {
      return findings(name, trace, study, advisor.advise(progress));
    }
  }

  Findings findings(String name, TraceFile trace, Study study, @Nullable Advice advice) {
    Latencies latencies =
        storeNanos == null
            ? null
            : new Latencies(
                storeNanos,
                Objects.requireNonNullElse(flushNanos, storeNanos),
                Objects.requireNonNullElse(ssdNanos, Latencies.DEFAULT_SSD_NANOS),
                storeBytesPerSecond == null ? 0 : 1e9 / (double) storeBytesPerSecond);
    return new Findings(
        Input.of(name, trace),
        trace::volumeName,
        study.workload(),
        advice,
        latencies,
        ByteSize::format);
  }
}
