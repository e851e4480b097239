package io.pagewell.internal.cli;

import io.pagewell.internal.trace.ReadOptions;
import io.pagewell.internal.trace.TraceFile;
import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.io.PrintWriter;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The options of every command that reads a trace. Use it as a {@code @Mixin}. */
final class TraceOptions {
  private static final Pattern COUNT =
      Pattern.compile("([-+]?\\d+(?:\\.\\d+(?= ?[kmg]))?) ?([kmg]?)");

  @Spec(Spec.Target.MIXEE)
  private @Nullable CommandSpec command;

  @Option(
      names = "--format",
      paramLabel = "FORMAT",
      description =
          "The trace's format, if not the one detected: pagewell, pages, pages-hex, arc, msr, spc,"
              + " disksim, fiu, alibaba, tencent, tectonic, blkparse, blktrace, ftrace, perf,"
              + " biosnoop, iosnoop, fio, vscsi, oracle-general or csv.")
  private @Nullable String format;

  @Option(
      names = "--columns",
      paramLabel = "MAP",
      description =
          "The columns of a table, by name or number, with their units:"
              + " offset=lba:sectors,size=4:bytes,op=kind,time=ts:us,volume=disk.")
  private @Nullable String columns;

  @Option(names = "--volume", paramLabel = "NAME", description = "Keep only this volume.")
  private @Nullable String volume;

  @Option(
      names = "--ops",
      paramLabel = "LIST",
      description = "Keep only these of read, write, flush, trim, zero and prefetch.")
  private @Nullable String operations;

  @Option(
      names = "--limit",
      paramLabel = "N",
      description = "Stop after N requests: 5000, 500k or 1M, where k is 1,000.")
  private @Nullable String limit;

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

  boolean picksVolume() {
    return volume != null;
  }

  private ReadOptions readOptions() {
    TraceFormat named = format == null ? null : TraceFormat.named(format);
    if (columns != null && named != null && !named.hasColumns()) {
      throw new IllegalArgumentException("--columns is for tables; leave out --format " + named);
    }
    return new ReadOptions(named, columns, volume, keptOperations(), keptCount(), skipBadLines);
  }

  private long keptCount() {
    if (limit == null) {
      return Long.MAX_VALUE;
    }
    Matcher parts = COUNT.matcher(limit.strip().toLowerCase(Locale.ROOT));
    if (!parts.matches()) {
      throw new IllegalArgumentException(
          "--limit '" + limit + "' is not a number of requests; write it like 5000, 500k or 1M");
    }
    int thousands = parts.group(2).isEmpty() ? 0 : "kmg".indexOf(parts.group(2)) + 1;
    BigDecimal count = new BigDecimal(parts.group(1)).movePointRight(3 * thousands);
    if (count.signum() <= 0 || count.stripTrailingZeros().scale() > 0) {
      throw new IllegalArgumentException(
          "--limit is " + limit + "; it must be 1 or more, and a whole number");
    }
    return count.min(BigDecimal.valueOf(Long.MAX_VALUE)).longValue();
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
