package io.pagewell.internal.cli;

import io.pagewell.internal.trace.ReadOptions;
import io.pagewell.internal.trace.TraceFile;
import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The options of every command that reads a trace. Use it as a {@code @Mixin}. */
final class TraceOptions {
  @Spec(Spec.Target.MIXEE)
  private @Nullable CommandSpec command;

  @Option(
      names = "--format",
      paramLabel = "FORMAT",
      description =
          "The trace's format, if not the one detected: pagewell, pages, pages-hex, arc, msr, spc,"
              + " disksim, fiu, blkparse, blktrace, fio, vscsi, oracle-general or csv.")
  private @Nullable String format;

  @Option(
      names = "--columns",
      paramLabel = "MAP",
      description =
          "The columns of a CSV trace, by name or number, with their units:"
              + " offset=lba:sectors,size=4:bytes,op=kind,time=ts:us,volume=disk.")
  private @Nullable String columns;

  @Option(names = "--volume", paramLabel = "NAME", description = "Keep only this volume.")
  private @Nullable String volume;

  @Option(
      names = "--ops",
      paramLabel = "LIST",
      description = "Keep only these of read, write, flush, trim, zero and prefetch.")
  private @Nullable String operations;

  @Option(names = "--limit", paramLabel = "N", description = "Stop after N requests.")
  private long limit = Long.MAX_VALUE;

  @Option(
      names = "--skip-bad-lines",
      description = "Count lines that cannot be read and go on, instead of stopping.")
  private boolean skipBadLines;

  /**
   * Opens a trace, or standard input for {@code -}. What was detected goes to standard error now,
   * and the warnings go there when the last event has been read.
   */
  TraceFile open(Path file) throws IOException {
    TraceFile trace =
        isStandardInput(file)
            ? TraceFile.open("standard input", System.in, readOptions())
            : TraceFile.open(file, readOptions());
    PrintWriter err = Objects.requireNonNull(command).commandLine().getErr();
    String name = Text.printable(trace.name());
    // A recording says what it is; for other formats the user should check the guess.
    boolean isRecording = trace.format() == TraceFormat.PAGEWELL;
    String subject = isRecording ? name + ": " : "reading " + name + " as ";
    err.println("pagewell: " + subject + trace.description());
    trace.onWarning(warning -> err.println("pagewell: warning: " + name + ": " + warning));
    return trace;
  }

  static boolean isStandardInput(Path file) {
    return file.toString().equals("-");
  }

  /** The file's name without its folder. */
  static String shortName(TraceFile trace) {
    return String.valueOf(Path.of(trace.name()).getFileName());
  }

  /** Whether some kinds of request are left out. */
  boolean filters() {
    return operations != null;
  }

  private ReadOptions readOptions() {
    if (limit < 1) {
      throw new IllegalArgumentException("--limit is " + limit + "; it must be 1 or more");
    }
    TraceFormat named = format == null ? null : TraceFormat.named(format);
    if (columns != null && named != null && named != TraceFormat.CSV) {
      throw new IllegalArgumentException("--columns is for csv; leave out --format " + named);
    }
    return new ReadOptions(named, columns, volume, keptOperations(), limit, skipBadLines);
  }

  private Set<Operation> keptOperations() {
    if (operations == null) {
      return EnumSet.allOf(Operation.class);
    }
    Set<Operation> kept = EnumSet.noneOf(Operation.class);
    for (String name : operations.split(",", -1)) {
      kept.add(
          switch (name.strip().toLowerCase(Locale.ROOT)) {
            case "read", "reads", "r" -> Operation.READ;
            case "write", "writes", "w" -> Operation.WRITE;
            case "flush", "flushes" -> Operation.FLUSH;
            case "trim", "trims" -> Operation.TRIM;
            case "zero", "zeroes" -> Operation.ZERO;
            case "prefetch", "prefetches" -> Operation.PREFETCH;
            default ->
                throw new IllegalArgumentException(
                    "'"
                        + name
                        + "' is not an operation; use read, write, flush, trim, zero or prefetch");
          });
    }
    return kept;
  }
}
