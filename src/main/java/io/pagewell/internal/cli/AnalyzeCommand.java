package io.pagewell.internal.cli;

import io.pagewell.internal.analysis.Amount;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.StoredTrace;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.report.WorkloadOutput;
import io.pagewell.internal.trace.TraceFile;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "analyze",
    description = "Describe a workload: its requests, its reuse of pages, and the cache it needs.",
    sortOptions = false,
    footerHeading = "%nExamples:%n",
    footer = {
      "  pagewell analyze run.pwt --report run.html",
      "  blkparse sda | pagewell analyze - --ops read --output json"
    })
final class AnalyzeCommand extends TraceCommand {
  @Option(
      names = "--cache",
      paramLabel = "SIZE",
      description =
          "The cache against which a reuse distance is short or long: a size, or a share of the"
              + " footprint. The default is 10%%.")
  private @Nullable String cache;

  @Option(
      names = "--page-size",
      paramLabel = "SIZE",
      converter = ByteSize.class,
      description = "A power of two from 512; the default is 4K.")
  private long pageSizeBytes = 4096;

  @Option(
      names = "--every-distance",
      description = "List each reuse distance, instead of bars that double in width.")
  private boolean everyDistance;

  @Option(names = "--output", paramLabel = "FORM", description = "table (the default) or json.")
  private Output output = Output.TABLE;

  @Mixin private ReportOption report = new ReportOption();
  @Mixin private TraceOptions traceOptions = new TraceOptions();

  @Override
  void run(Path file) throws IOException {
    PageTraceBuilder.checkPageSize(pageSizeBytes);
    Amount cachePages =
        cache == null ? Workload.DEFAULT_CACHE : CacheSize.pages("--cache", cache, pageSizeBytes);
    report.check(List.of(file));
    try (TraceFile trace = traceOptions.open(file)) {
      if (!report.isWanted()) {
        print(trace, Workload.of(trace, (int) pageSizeBytes, cachePages));
        return;
      }
      try (StoredTrace stored = StoredTrace.read(trace)) {
        Workload workload = Workload.of(stored.reader(), (int) pageSizeBytes, cachePages);
        print(trace, workload);
        report.addWithSweep(trace, stored, workload, null);
      }
    }
    report.write();
  }

  private void print(TraceFile trace, Workload workload) throws IOException {
    WorkloadOutput printer = new WorkloadOutput(workload, ByteSize::format);
    String name = TraceOptions.shortName(trace);
    switch (output) {
      case TABLE -> printer.printTables(out(), name, everyDistance);
      case JSON -> printer.printJson(out(), name, trace.format().toString(), everyDistance);
    }
  }
}
