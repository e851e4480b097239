package io.pagewell.internal.cli;

import io.pagewell.analysis.Simulator;
import io.pagewell.analysis.TraceResults;
import io.pagewell.internal.analysis.StoredTrace;
import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.analysis.advice.Advisor;
import io.pagewell.internal.analysis.advice.Curves;
import io.pagewell.internal.report.Input;
import io.pagewell.internal.report.SimulationOutput;
import io.pagewell.internal.trace.TraceFile;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "simulate",
    description = "Compare replacement policies on traces, at several cache sizes, against OPT.",
    sortOptions = false,
    footerHeading = "%nExamples:%n",
    footer = {
      "  pagewell simulate run.pwt --report run.html",
      "  pagewell simulate a.csv b.csv --policy all --cache 1%%,10%% --output csv",
      "  pagewell simulate run.pwt --policy lru,2q,mq --first-level lru:64M"
    })
final class SimulateCommand implements Callable<Integer> {
  enum Output {
    TABLE,
    CSV,
    JSON
  }

  @Spec private @Nullable CommandSpec command;

  @Parameters(
      arity = "1..*",
      paramLabel = "TRACE",
      description = "Recordings or traces; - is standard input.")
  private List<Path> files = new ArrayList<>();

  @Mixin private SimulationOptions simulation = new SimulationOptions();

  @Option(
      names = "--output",
      paramLabel = "FORM",
      description = "table (the default), csv or json.")
  private Output output = Output.TABLE;

  @Mixin private ReportOption report = new ReportOption();

  @Mixin private AdviceOptions adviceOptions = new AdviceOptions();

  @Mixin private TraceOptions traceOptions = new TraceOptions();

  @Override
  public Integer call() throws IOException {
    Simulator simulator = simulation.simulator();
    adviceOptions.check(report.isWanted(), "add --report FILE.html, or use analyze");
    for (Path file : files) {
      // A slip in the last name should not cost the time that the others take.
      if (!TraceOptions.isStandardInput(file) && Files.notExists(file)) {
        throw new NoSuchFileException(file.toString());
      }
    }
    report.check(files);
    Map<Input, TraceResults> results = new LinkedHashMap<>();
    for (Path file : new LinkedHashSet<>(files)) {
      simulate(simulator, file, results);
    }
    PrintWriter out = Objects.requireNonNull(command).commandLine().getOut();
    SimulationOutput printer = new SimulationOutput(results);
    switch (output) {
      case TABLE -> printer.printTables(out, ByteSize::format);
      case CSV -> printer.printCsv(out);
      case JSON -> printer.printJson(out);
    }
    report.write();
    return 0;
  }

  private void simulate(Simulator simulator, Path file, Map<Input, TraceResults> results)
      throws IOException {
    PrintWriter err = Objects.requireNonNull(command).commandLine().getErr();
    String name = nameOf(file);
    try (TraceFile trace = traceOptions.open(file);
        StoredTrace stored = report.isWanted() ? StoredTrace.read(trace) : null) {
      TraceResults sweep;
      try (ProgressLine progress = new ProgressLine(err, name)) {
        sweep = simulator.run(stored == null ? trace : stored.reader(), progress);
      }
      results.put(Input.of(name, trace), sweep);
      if (stored != null) {
        Curves simulated = Curves.of(sweep);
        try (Study study =
                Study.of(stored.reader(), sweep.pageSizeBytes(), Workload.DEFAULT_CACHE);
            Advisor advisor = adviceOptions.advisor(study, simulated.bestFirst())) {
          report.add(
              adviceOptions.advise(name, trace, study, advisor, err), advisor, simulated, null);
        }
      }
    } catch (OutOfMemoryError e) {
      throw new IOException(
          "the simulated caches do not fit in the heap of "
              + ByteSize.format(Runtime.getRuntime().maxMemory())
              + "; use smaller sizes or --threads 1, or raise -Xmx in JAVA_OPTS",
          e);
    }
  }

  /** The file's name, or its path as typed where another trace has the same name. */
  private String nameOf(Path file) {
    if (TraceOptions.isStandardInput(file)) {
      return "standard input";
    }
    Path name = file.getFileName();
    boolean unique =
        name != null && files.stream().noneMatch(each -> each.endsWith(name) && !each.equals(file));
    return String.valueOf(unique ? name : file);
  }
}
