package io.pagewell.internal.cli;

import io.pagewell.internal.analysis.Amount;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.analysis.advice.Advisor;
import io.pagewell.internal.report.Findings;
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
    description = "Say which cache a workload needs, if any, and describe its requests and reuse.",
    sortOptions = false,
    footerHeading = "%nExamples:%n",
    footer = {
      "  pagewell analyze run.pwt --report run.html",
      "  pagewell analyze run.pwt --store-latency 2ms --max-ram 4G",
      "  blkparse sda | pagewell analyze - --ops read --output json"
    })
final class AnalyzeCommand extends TraceCommand {
  @Option(
      names = "--cache",
      paramLabel = "SIZE",
      description =
          "In the tables of reuse, the line between a short and a long distance: a size, or a"
              + " share of the footprint. The default is 10%%.")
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

  @Option(names = "--no-advice", description = "Only describe the workload, which is faster.")
  private boolean noAdvice;

  @Mixin private AdviceOptions adviceOptions = new AdviceOptions();
  @Mixin private ReportOption report = new ReportOption();
  @Mixin private TraceOptions traceOptions = new TraceOptions();

  @Override
  void run(Path file) throws IOException {
    PageTraceBuilder.checkPageSize(pageSizeBytes);
    Amount cachePages =
        cache == null ? Workload.DEFAULT_CACHE : CacheSize.pages("--cache", cache, pageSizeBytes);
    if (noAdvice && report.isWanted()) {
      throw new IllegalArgumentException("a report opens with the advice; leave out --no-advice");
    }
    adviceOptions.check(!noAdvice, "leave out --no-advice");
    report.check(List.of(file));
    try (TraceFile trace = traceOptions.open(file);
        Study study = Study.of(trace, (int) pageSizeBytes, cachePages);
        Advisor advisor = adviceOptions.advisor(study, List.of())) {
      String name = TraceOptions.shortName(trace);
      Findings found =
          noAdvice
              ? adviceOptions.findings(name, trace, study, null)
              : adviceOptions.advise(name, trace, study, advisor, err());
      switch (output) {
        case TABLE -> new WorkloadOutput(found).printTables(out(), everyDistance);
        case JSON -> new WorkloadOutput(found).printJson(out(), everyDistance);
      }
      report.add(found, advisor, null, null);
    }
    report.write();
  }
}
