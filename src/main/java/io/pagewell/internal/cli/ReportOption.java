package io.pagewell.internal.cli;

import io.pagewell.internal.analysis.advice.Advisor;
import io.pagewell.internal.analysis.advice.Curves;
import io.pagewell.internal.report.Findings;
import io.pagewell.internal.report.HtmlReport;
import io.pagewell.internal.report.ReplayOutput;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code --report}, for each command that has it. Use it as a {@code @Mixin}. */
final class ReportOption {
  @Spec(Spec.Target.MIXEE)
  private @Nullable CommandSpec command;

  @Option(
      names = "--report",
      paramLabel = "FILE.html",
      description = "Also write a page of advice and charts, which needs no network.")
  private @Nullable Path file;

  private final HtmlReport report = new HtmlReport();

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

  /** Adds a trace's section, if a report is wanted. The findings hold this advisor's advice. */
  void add(
      Findings found, Advisor advisor, @Nullable Curves simulation, @Nullable ReplayOutput replay)
      throws IOException {
    if (isWanted()) {
      try (ProgressLine progress = new ProgressLine(err(), "drawing curves")) {
        Curves curves = advisor.curves(Objects.requireNonNull(found.advice()), progress);
        report.add(found, curves, simulation, replay);
      }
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
