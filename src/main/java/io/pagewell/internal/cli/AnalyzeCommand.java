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
import picocli.CommandLine.TypeConversionException;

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
    Amount cachePages = cache == null ? Workload.DEFAULT_CACHE : cachePages(cache.strip());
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

  private Amount cachePages(String size) {
    if (size.matches("\\d{1,3}(\\.\\d+)?%")) {
      double share = Double.parseDouble(size.replace("%", "")) / 100;
      if (share <= 0 || share > 1) {
        throw new IllegalArgumentException("--cache must be above 0% and up to 100%, not " + size);
      }
      return Amount.ofShare(share);
    }
    try {
      long pages = ByteSize.parse(size) / pageSizeBytes;
      if (pages == 0) {
        throw new IllegalArgumentException(
            "--cache " + size + " is less than one page; add a unit, as in 64M");
      }
      return Amount.of(pages);
    } catch (TypeConversionException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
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
