package io.pagewell.internal.cli;

import io.pagewell.analysis.Simulator;
import io.pagewell.analysis.TraceResults;
import io.pagewell.internal.analysis.StoredTrace;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.report.HtmlReport;
import io.pagewell.internal.report.ReplayOutput;
import io.pagewell.internal.trace.TraceFile;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code --report}, for each command that has it. Use it as a {@code @Mixin}. */
final class ReportOption {
  private static final List<String> POLICIES = List.of("lru", "arc", "lirs", "s3fifo", "frd");
  private static final int SIZES = 10;

  @Spec(Spec.Target.MIXEE)
  private @Nullable CommandSpec command;

  @Option(
      names = "--report",
      paramLabel = "FILE.html",
      description = "Also write a page of charts, which needs no network.")
  private @Nullable Path file;

  private final HtmlReport report = new HtmlReport(ByteSize::format);

  boolean isWanted() {
    return file != null;
  }

  /** Refuses a report that could not be written, or would replace something that is no report. */
  void check(List<Path> inputs) throws IOException {
    if (file != null) {
      OutputFile.check(file, inputs);
      if (Files.exists(file)
          && Files.size(file) > 0
          && !file.toString().matches("(?i).*\\.html?")) {
        throw new IOException(
            file + " exists and is not an HTML file; name one such as report.html");
      }
    }
  }

  void add(String name, TraceFile trace, Workload workload, TraceResults sweep) throws IOException {
    report.add(name, trace, workload, sweep, null);
  }

  /** For a command with no simulation of its own: the usual policies, up to the footprint. */
  void addWithSweep(
      TraceFile trace, StoredTrace stored, Workload workload, @Nullable ReplayOutput replay)
      throws IOException {
    long footprint = Math.min(workload.locality().distinctPages(), Policies.MAX_CAPACITY_PAGES);
    int[] sizes =
        LongStream.iterate(Long.highestOneBit(footprint), pages -> pages > 0, pages -> pages / 2)
            .limit(SIZES)
            .mapToInt(Math::toIntExact)
            .toArray();
    Stream<String> replayed = Stream.ofNullable(replay).map(each -> each.result().policy());
    Simulator simulator =
        Simulator.builder()
            .policies(Stream.concat(POLICIES.stream(), replayed).toArray(String[]::new))
            .cachePages(sizes)
            .pageSizeBytes(workload.pageSizeBytes())
            .build();
    try (ProgressLine progress = new ProgressLine(err(), "simulating")) {
      TraceResults sweep = simulator.run(stored.reader(), progress);
      report.add(TraceOptions.shortName(trace), trace, workload, sweep, replay);
    }
  }

  void write() throws IOException {
    if (file != null) {
      OutputFile.write(file, report::write);
      err().println("pagewell: wrote " + file);
    }
  }

  private PrintWriter err() {
    return Objects.requireNonNull(command).commandLine().getErr();
  }
}
