package io.pagewell.internal.trace;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.pagewell.internal.trace.format.BlkparseParser;
import io.pagewell.internal.trace.format.BlktraceSource;
import io.pagewell.internal.trace.format.FioParser;
import io.pagewell.internal.trace.format.FiuParser;
import io.pagewell.internal.trace.format.OracleGeneralSource;
import io.pagewell.internal.trace.format.PagesParser;
import io.pagewell.internal.trace.format.RecordingSource;
import io.pagewell.internal.trace.format.SnoopParser;
import io.pagewell.internal.trace.format.Source;
import io.pagewell.internal.trace.format.Table;
import io.pagewell.internal.trace.format.TextSource;
import io.pagewell.internal.trace.format.TraceFormat;
import io.pagewell.internal.trace.format.TracepointParser;
import io.pagewell.internal.trace.format.VscsiSource;
import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.TraceInput;
import io.pagewell.internal.trace.io.Utf16Stream;
import io.pagewell.internal.trace.record.RecordingFormat;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Sample;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Works out a trace's format from its first bytes. A text format is found by trial: each is tried
 * on the first lines, with each delimiter, and the one that reads most of them wins.
 */
final class Detector {
  private static final int TAR_HEADER_BYTES = 512;

  /** The text formats that are tried beside the tables. In a tie, the earlier wins. */
  private static final List<TraceFormat> TRIED =
      List.of(TraceFormat.BLKPARSE, TraceFormat.FIU, TraceFormat.FIO, TraceFormat.PAGES);

  /**
   * One way to read the text. A line that is read scores 2, and one that has the layout but a bad
   * value scores 1.
   */
  private record Trial(TraceFormat format, char delimiter, @Nullable Table table, int score) {
    boolean hasHeader() {
      return table != null && table.hasHeader();
    }
  }

  private Detector() {}

  static Source open(TraceInput input, @Nullable Path file, ReadOptions options, Events events)
      throws IOException {
    TraceFormat format =
        options.format() != null ? options.format() : binaryFormat(input.head(), file);
    if (format == null) {
      return openText(input, options, events);
    }
    if (options.columns() != null && !format.hasColumns()) {
      throw new IOException(
          "it is read as " + format + ", which has no columns; leave out --columns");
    }
    return switch (format) {
      case PAGEWELL -> new RecordingSource(input.stream());
      case BLKTRACE -> BlktraceSource.open(input, file, events);
      case VSCSI -> VscsiSource.open(input);
      case ORACLE_GENERAL -> new OracleGeneralSource(input, options.columns());
      default -> openText(input, options, events);
    };
  }

  private static @Nullable TraceFormat binaryFormat(byte[] head, @Nullable Path file) {
    if (RecordingFormat.startsWithMagic(head)) {
      return TraceFormat.PAGEWELL;
    }
    // An idle CPU leaves an empty file.
    if (BlktraceSource.hasMagic(head) || (head.length == 0 && BlktraceSource.isOfASet(file))) {
      return TraceFormat.BLKTRACE;
    }
    if (Utf16Stream.charsetOf(head) != null) {
      return null;
    }
    if (VscsiSource.fits(head)) {
      return TraceFormat.VSCSI;
    }
    return OracleGeneralSource.fits(head) ? TraceFormat.ORACLE_GENERAL : null;
  }

  private static Source openText(TraceInput input, ReadOptions options, Events events)
      throws IOException {
    Charset wide = Utf16Stream.charsetOf(input.head());
    if (wide != null) {
      input.wrap(wide.name(), new Utf16Stream(input.stream(), wide));
    }
    skipTarRemnant(input, events);
    Sample sample = Sample.of(input.head());
    TraceFormat named = options.format();
    TraceFormat tool =
        named == null && options.columns() == null ? toolOf(input.head(), sample) : null;
    Trial best = tool != null ? new Trial(tool, Line.SPACES, null, 0) : best(sample, options);
    if (best == null) {
      throw new IOException(whyNot(input.head(), sample, named, options.columns()));
    }
    Table table = best.table();
    LineParser parser =
        table != null
            ? table.settle(events)
            : parser(best.format(), sample.splitAt(best.delimiter()));
    TraceFormat shown = best.format() == TraceFormat.PAGES_HEX ? TraceFormat.PAGES : best.format();
    return new TextSource(input.stream(), best.delimiter(), shown, parser);
  }

  /** A tracing tool is known by its header or its events' names, among lines of any other kind. */
  private static @Nullable TraceFormat toolOf(byte[] head, Sample sample) {
    String text = new String(head, ISO_8859_1);
    if (isBinary(text)) {
      return null;
    }
    TraceFormat format =
        TracepointParser.formatOf(sample, text.contains("block_") || text.contains("BLOCK_"));
    return format != null ? format : SnoopParser.formatOf(sample);
  }

  private static boolean isBinary(String head) {
    return head.chars().limit(64).anyMatch(c -> c < '\t');
  }

  /** A file cut from a tar stream starts with some of a header, which ends in 12 NULs or more. */
  private static void skipTarRemnant(TraceInput input, Events events) throws IOException {
    byte[] head = input.head();
    String start = new String(head, 0, Math.min(head.length, 2 * TAR_HEADER_BYTES), ISO_8859_1);
    int end = start.lastIndexOf('\0', start.indexOf('\n')) + 1;
    if (end <= TAR_HEADER_BYTES && start.substring(0, end).matches("\0+|[\0 -~]*\0{12}")) {
      input.skip(end);
      events.warn(
          "the first " + end + " bytes are taken for the rest of a tar header, and left out");
    }
  }

  private static @Nullable Trial best(Sample sample, ReadOptions options) {
    Sample first = sample.first(Sample.LINES_SCORED);
    List<Trial> trials = new ArrayList<>();
    for (char delimiter : new char[] {',', ';', '|', Line.SPACES, '\t'}) {
      if (delimiter == Line.SPACES
          || first.lines().anyMatch(line -> line.text().indexOf(delimiter) >= 0)) {
        addTrials(trials, sample.splitAt(delimiter), options);
      }
    }
    Trial best = choose(trials);
    long rows = first.lines().filter(line -> !TextSource.isTitle(line.text())).count();
    if (options.format() != null
        || (best != null && best.score() > 0 && 2L * best.score() >= rows)) {
      return best;
    }
    // Under a clear header or mapping, the first row's own error says more than we could.
    return trials.stream()
        .filter(trial -> trial.table() != null && trial.table().isSure())
        .max(Comparator.comparingInt(Trial::score))
        .orElse(null);
  }

  private static void addTrials(List<Trial> trials, Sample sample, ReadOptions options) {
    TraceFormat named = options.format();
    Sample first = sample.first(Sample.LINES_SCORED);
    List<Table> tables = new ArrayList<>(Table.byLayout(sample, named, options.columns()));
    if (named == null || named.hasColumns()) {
      Table headed = Table.byHeader(sample, options.columns());
      if (headed != null
          && (named == null || named == TraceFormat.CSV || named == headed.format())) {
        tables.add(headed);
      }
    }
    for (Table table : tables) {
      trials.add(
          new Trial(table.format(), sample.delimiter(), table, score(table.trialParser(), first)));
    }
    for (TraceFormat format : named == null ? TRIED : List.of(named)) {
      // Many a CSV file has the fields of an iolog, with other units.
      boolean isLikely =
          format != TraceFormat.FIO
              || named != null
              || sample.delimiter() == Line.SPACES
              || first.lines().anyMatch(line -> line.is(0, "fio"));
      if (isLikely && !format.hasColumns() && options.columns() == null) {
        trials.add(
            new Trial(format, sample.delimiter(), null, score(parser(format, first), first)));
      }
    }
  }

  /** The parser of a text format that is no table. */
  private static LineParser parser(TraceFormat format, Sample sample) {
    return switch (format) {
      case FIU -> new FiuParser();
      case BLKPARSE -> new BlkparseParser(sample);
      case FTRACE, PERF -> new TracepointParser(sample);
      case BIOSNOOP, IOSNOOP -> new SnoopParser(format, sample);
      case FIO -> new FioParser();
      case PAGES_HEX -> new PagesParser(true);
      default -> PagesParser.of(sample);
    };
  }

  private static int score(LineParser parser, Sample sample) {
    Events unused = new Events();
    return sample
        .lines()
        .mapToInt(
            line -> {
              try {
                parser.parse(line, unused);
                return 2;
              } catch (BadRecord e) {
                return e.hasLayout() ? 1 : 0;
              }
            })
        .sum();
  }

  /** A header knows better than a guess from the fields' places, unless the two agree. */
  private static @Nullable Trial choose(List<Trial> trials) {
    Comparator<Trial> byScore = Comparator.comparingInt(Trial::score);
    Trial headed = trials.stream().filter(Trial::hasHeader).max(byScore).orElse(null);
    Trial fixed = trials.stream().filter(trial -> !trial.hasHeader()).max(byScore).orElse(null);
    if (headed == null || fixed == null) {
      return headed == null ? fixed : headed;
    }
    boolean contradicts =
        3 * headed.score() >= fixed.score() && headed.score() > 0 && !agree(headed, fixed);
    return headed.score() > fixed.score() || contradicts ? headed : fixed;
  }

  private static boolean agree(Trial headed, Trial fixed) {
    Table table = Objects.requireNonNull(headed.table());
    return switch (fixed.format()) {
      case PAGES -> table.isOneColumnOfPages();
      case FIO -> false;
      default -> fixed.table() == null || table.agreesWith(fixed.table());
    };
  }

  private static String whyNot(
      byte[] head, Sample first, @Nullable TraceFormat format, @Nullable String columns) {
    String start = new String(head, 0, Math.min(head.length, 4096), ISO_8859_1);
    String line = first.lines().map(Line::text).findFirst().orElse("");
    if (start.startsWith("PK\3\4")) {
      return "it is a zip archive or a spreadsheet; unpack it, or save it as CSV";
    }
    if (start.startsWith("PERFILE2")) {
      return "it is perf's binary file; read the text that 'perf script -i FILE' prints";
    }
    if (start.startsWith("\027\010Dtracing")) {
      return "it is trace-cmd's binary file; read the text that 'trace-cmd report FILE' prints";
    }
    if (start.chars().anyMatch(c -> c < '\t')) {
      return "it is binary, and in no format that is known; if it is a trace, give --format";
    }
    if (line.isEmpty()) {
      return start.length() == 4096 && start.chars().noneMatch(c -> c == '\n' || c == '\r')
          ? "line 1 is over the limit of 64 KiB"
          : "it holds no requests";
    }
    if (columns != null) {
      return "--columns must give the offset or page, by a number or by a name in the header, "
          + Text.quote(line);
    }
    if (format != null) {
      return "no column of "
          + Text.quote(line)
          + " is known to hold the offset; name it with --columns";
    }
    return ("cannot tell the format from line " + first.firstLineNumber() + ", " + Text.quote(line))
        + "; give --format, or number a table's columns: --columns offset=N,size=N,op=N,time=N";
  }
}
