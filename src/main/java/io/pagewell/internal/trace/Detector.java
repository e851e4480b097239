package io.pagewell.internal.trace;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.pagewell.internal.trace.format.BlkparseParser;
import io.pagewell.internal.trace.format.BlktraceSource;
import io.pagewell.internal.trace.format.CsvParser;
import io.pagewell.internal.trace.format.FioParser;
import io.pagewell.internal.trace.format.OracleGeneralSource;
import io.pagewell.internal.trace.format.PagesParser;
import io.pagewell.internal.trace.format.RecordingSource;
import io.pagewell.internal.trace.format.Source;
import io.pagewell.internal.trace.format.TableParsers;
import io.pagewell.internal.trace.format.TextSource;
import io.pagewell.internal.trace.format.TraceFormat;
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
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Works out a trace's format from its first bytes. A text format is found by trial: each is tried
 * on the first lines, with each delimiter, and the one that reads most of them wins.
 */
final class Detector {
  private static final int TAR_HEADER_BYTES = 512;

  /** Among formats that read as many lines, the earlier wins. */
  private static final List<TraceFormat> TEXT_FORMATS =
      List.of(
          TraceFormat.BLKPARSE,
          TraceFormat.MSR,
          TraceFormat.FIU,
          TraceFormat.SPC,
          TraceFormat.FIO,
          TraceFormat.DISKSIM,
          TraceFormat.ARC,
          TraceFormat.PAGES,
          TraceFormat.CSV);

  /** A line that is read scores 2, and one that has the layout but a bad value scores 1. */
  private record Trial(TraceFormat format, char delimiter, LineParser parser, int score) {}

  private Detector() {}

  static Source open(TraceInput input, @Nullable Path file, ReadOptions options, Events events)
      throws IOException {
    TraceFormat format = options.columns() != null ? TraceFormat.CSV : options.format();
    if (format == null) {
      format = binaryFormat(input.head(), file);
    }
    if (format == null || TEXT_FORMATS.contains(format) || format == TraceFormat.PAGES_HEX) {
      return openText(input, format, options, events);
    }
    return switch (format) {
      case BLKTRACE -> BlktraceSource.open(input, file, events);
      case VSCSI -> VscsiSource.open(input);
      case ORACLE_GENERAL -> new OracleGeneralSource(input.stream());
      default -> new RecordingSource(input.stream());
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

  private static Source openText(
      TraceInput input, @Nullable TraceFormat format, ReadOptions options, Events events)
      throws IOException {
    Charset wide = Utf16Stream.charsetOf(input.head());
    if (wide != null) {
      input.wrap(wide.name(), new Utf16Stream(input.stream(), wide));
    }
    skipTarRemnant(input, events);
    Sample sample = Sample.of(input.head());
    Sample first = sample.first(Sample.LINES_SCORED);
    List<Trial> trials = trials(first, format, options.columns());
    Trial best = best(trials);
    long rows = first.lines().filter(line -> !TextSource.isTitle(line.text())).count();
    if (format == null && (best == null || best.score() == 0 || 2L * best.score() < rows)) {
      // Under a clear header, the first row's own error says more than we could.
      best =
          trials.stream()
              .filter(t -> t.parser() instanceof CsvParser csv && csv.isSure())
              .findFirst()
              .orElse(null);
    }
    if (best == null) {
      throw new IOException(whyNot(input.head(), first, format, options.columns()));
    }
    LineParser parser =
        best.parser() instanceof CsvParser
            ? best.parser()
            : parser(best.format(), sample.splitAt(best.delimiter()), format != null);
    if (parser instanceof CsvParser csv && csv.doubt() != null) {
      throw new IOException(csv.doubt());
    }
    TraceFormat shown = best.format() == TraceFormat.PAGES_HEX ? TraceFormat.PAGES : best.format();
    return new TextSource(input.stream(), best.delimiter(), shown, parser);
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

  private static List<Trial> trials(
      Sample first, @Nullable TraceFormat wanted, @Nullable String columns) {
    List<Trial> trials = new ArrayList<>();
    for (char delimiter : new char[] {',', ';', '|', Line.SPACES, '\t'}) {
      Sample sample = first.splitAt(delimiter);
      if (delimiter != Line.SPACES
          && first.lines().noneMatch(line -> line.text().indexOf(delimiter) >= 0)) {
        continue;
      }
      for (TraceFormat format : wanted == null ? TEXT_FORMATS : List.of(wanted)) {
        LineParser parser =
            format == TraceFormat.CSV
                ? CsvParser.of(sample, columns)
                : parser(format, sample, wanted != null);
        if (parser != null && (wanted != null || isLikely(format, sample))) {
          trials.add(new Trial(format, delimiter, parser, score(parser, sample)));
        }
      }
    }
    return trials;
  }

  private static LineParser parser(TraceFormat format, Sample sample, boolean named) {
    return switch (format) {
      case ARC -> new TableParsers.Arc();
      case MSR -> new TableParsers.Msr();
      case SPC -> new TableParsers.Spc();
      case DISKSIM -> new TableParsers.DiskSim(sample, named);
      case FIU -> new TableParsers.Fiu();
      case BLKPARSE -> new BlkparseParser(sample);
      case FIO -> new FioParser();
      case PAGES_HEX -> new PagesParser(true);
      default -> PagesParser.of(sample);
    };
  }

  private static boolean isLikely(TraceFormat format, Sample sample) {
    return switch (format) {
      case ARC -> countsUp(sample);
      // Many a CSV file has the fields of an iolog, with other units.
      case FIO ->
          sample.delimiter() == Line.SPACES || sample.lines().anyMatch(line -> line.is(0, "fio"));
      default -> true;
    };
  }

  /** Any four numbers would pass for an ARC trace, but for its sequence numbers. */
  private static boolean countsUp(Sample sample) {
    long[] numbers =
        sample
            .lines()
            .map(line -> line.text(3))
            .filter(text -> text.matches("\\d{1,18}"))
            .mapToLong(Long::parseLong)
            .toArray();
    long falls =
        IntStream.range(1, numbers.length).filter(i -> numbers[i] < numbers[i - 1]).count();
    return falls <= numbers.length / 8;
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
  private static @Nullable Trial best(List<Trial> trials) {
    Comparator<Trial> byScore = Comparator.comparingInt(Trial::score);
    Trial csv =
        trials.stream().filter(t -> t.format() == TraceFormat.CSV).max(byScore).orElse(null);
    Trial fixed =
        trials.stream().filter(t -> t.format() != TraceFormat.CSV).max(byScore).orElse(null);
    if (csv == null || fixed == null) {
      return csv == null ? fixed : csv;
    }
    boolean contradicts =
        3 * csv.score() >= fixed.score()
            && csv.score() > 0
            && !((CsvParser) csv.parser()).agreesWith(fixed.format());
    return csv.score() > fixed.score() || contradicts ? csv : fixed;
  }

  private static String whyNot(
      byte[] head, Sample first, @Nullable TraceFormat format, @Nullable String columns) {
    String start = new String(head, 0, Math.min(head.length, 4096), ISO_8859_1);
    String line = first.lines().map(Line::text).findFirst().orElse("");
    if (start.startsWith("PK\3\4")) {
      return "it is a zip archive or a spreadsheet; unpack it, or save it as CSV";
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
        + "; give --format, or for a table --columns";
  }
}
