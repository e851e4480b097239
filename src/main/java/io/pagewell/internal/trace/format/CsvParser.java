package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.format.Columns.Column;
import io.pagewell.internal.trace.format.Columns.Role;
import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.internal.trace.text.Sample;
import io.pagewell.trace.Operation;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A table whose header, or the user, says what the columns mean. */
public final class CsvParser implements LineParser {
  private static final int HEADER_LINES = 40;
  private static final int MAX_COLUMNS = 1024;
  private static final long MAX_SECONDS = 100_000_000_000L;
  private static final Map<String, Operation> WORDS =
      Map.of(
          "flush", Operation.FLUSH,
          "sync", Operation.FLUSH,
          "fsync", Operation.FLUSH,
          "f", Operation.FLUSH,
          "trim", Operation.TRIM,
          "discard", Operation.TRIM,
          "unmap", Operation.TRIM,
          "t", Operation.TRIM,
          "zero", Operation.ZERO,
          "prefetch", Operation.PREFETCH);

  private final Columns columns;
  private final Column address;
  private final boolean byPage;
  private final @Nullable Column size;
  private final @Nullable Column op;
  private final @Nullable Column volume;
  private final @Nullable Column host;
  private final @Nullable Column time;
  private final long timeUnitNanos;
  private final int maxFields;
  private final @Nullable String doubt;

  private CsvParser(Columns columns, Sample sample, boolean mapped) {
    this.columns = columns;
    byPage = columns.has(Role.PAGE);
    address = Objects.requireNonNull(columns.get(byPage ? Role.PAGE : Role.OFFSET));
    size = columns.get(Role.SIZE);
    op = columns.get(Role.OP);
    volume = columns.get(Role.VOLUME);
    host = columns.get(Role.HOST);
    maxFields = columns.header().isEmpty() ? Integer.MAX_VALUE : columns.header().size();
    Column clock = columns.get(Role.TIME);
    time = clock != null && rows(sample).anyMatch(row -> isTime(row, clock)) ? clock : null;
    timeUnitNanos = time == null ? 1 : timeUnit(time, sample);
    doubt = doubt(sample, mapped);
  }

  /** The parser for the first line that is a header, or null if there is none. */
  public static @Nullable CsvParser of(Sample sample, @Nullable String mapping) {
    List<List<String>> headers = new ArrayList<>();
    // libCacheSim and others write the header as a comment, but a real one comes first.
    for (Sample lines : List.of(sample, sample.comments())) {
      lines
          .lines()
          .limit(HEADER_LINES)
          .takeWhile(line -> TextSource.isTitle(line.text()))
          .filter(line -> line.size() <= MAX_COLUMNS)
          .map(CsvParser::fields)
          .forEach(headers::add);
    }
    headers.add(List.of());
    Columns best = null;
    for (List<String> header : headers) {
      Columns columns = Columns.of(header, mapping);
      if (columns != null
          && (best == null || columns.count() > best.count())
          && fitsRows(columns, sample, mapping != null)) {
        best = columns;
      }
    }
    return best == null ? null : new CsvParser(best, sample, mapping != null);
  }

  /** A title such as "page faults of May" must not pass for a header. */
  private static boolean fitsRows(Columns columns, Sample sample, boolean mapped) {
    int width = columns.header().size();
    if (width == 0 || (!mapped && sample.delimiter() != Line.SPACES && columns.count() > 1)) {
      return true;
    }
    return (mapped || columns.count() > 1 || width == 1 || sample.delimiter() != Line.SPACES)
        && sample
            .lines()
            .limit(Sample.LINES_SCORED)
            .anyMatch(line -> line.size() == width && !fields(line).equals(columns.header()));
  }

  private static List<String> fields(Line line) {
    return IntStream.range(0, line.size()).mapToObj(line::text).toList();
  }

  private Stream<Line> rows(Sample sample) {
    return sample
        .lines()
        .limit(Sample.LINES_SCORED)
        .filter(row -> row.startsWithDigit(address.index()));
  }

  private static boolean isTime(Line row, Column column) {
    try {
      row.nanos(column.index(), 1);
      return true;
    } catch (BadRecord e) {
      return false;
    }
  }

  /** With no stated unit, a time too large for seconds is taken for a date of this century. */
  private long timeUnit(Column column, Sample sample) {
    if (column.unit() != Columns.UNSTATED) {
      return column.unit();
    }
    double first =
        rows(sample)
            .map(row -> row.text(column.index()))
            .filter(text -> text.matches("\\d+(\\.\\d+)?"))
            .mapToDouble(Double::parseDouble)
            .findFirst()
            .orElse(0);
    if (first >= 1e17 && first < 2e17) {
      return 100; // Windows counts 100 ns ticks from the year 1601.
    }
    long unit = Numbers.SECOND;
    for (; first >= MAX_SECONDS && unit > 1; first /= 1000) {
      unit /= 1000;
    }
    return unit;
  }

  private @Nullable String doubt(Sample sample, boolean mapped) {
    String where = Text.printable(address.name());
    if (byPage) {
      return !mapped && size != null && Columns.namesBlocks(address)
          ? "the size of a block is not known; give it, as in --columns offset=" + where + ":512"
          : null;
    }
    if (size == null) {
      return "no column is known to hold the size; name it, as in --columns size=NAME:bytes, or read single pages with --columns page="
          + where;
    }
    Column sizes = size;
    if (address.unit() > 1
        && sizes.unit() == Columns.UNSTATED
        && rows(sample).findAny().isPresent()
        && rows(sample)
                    .filter(row -> row.text(sizes.index()).matches("\\d{1,2}|[1-4]\\d\\d"))
                    .count()
                * 2
            > rows(sample).count()) {
      String name = Text.printable(sizes.name());
      return "the sizes are too small for bytes; say --columns size=" + name + ":sectors or :bytes";
    }
    return null;
  }

  /** Whether the header names enough columns to be believed, even if no row can be read. */
  public boolean isSure() {
    return columns.count() > 1;
  }

  /** What the user must settle before the file can be read, or null. */
  public @Nullable String doubt() {
    return doubt;
  }

  /** Whether the header puts a request's range where a format with fixed places has it. */
  public boolean agreesWith(TraceFormat format) {
    return switch (format) {
      case PAGES -> byPage && maxFields == 1;
      case ARC -> op == null && hasRange(0, 512, 1, 512);
      case MSR -> hasRange(4, 1, 5, 1);
      case SPC -> hasRange(1, 512, 2, 1);
      case DISKSIM -> hasRange(2, 512, 3, 512) && (op == null || op.unit() == Columns.ONE_IS_READ);
      case FIO -> false;
      default -> true;
    };
  }

  private boolean hasRange(int offsetIndex, long offsetUnit, int sizeIndex, long sizeUnit) {
    boolean vague = address.name().equalsIgnoreCase("start");
    return !byPage
        && address.index() == offsetIndex
        && (unit(address) == offsetUnit || vague)
        && (size == null
            || (size.index() == sizeIndex
                && (size.unit() == sizeUnit
                    || (size.unit() == Columns.UNSTATED && (sizeUnit == 1 || doubt != null)))));
  }

  private static long unit(Column column) {
    return Math.max(1, column.unit());
  }

  @Override
  public void parse(Line line, Events out) throws BadRecord {
    line.expect(1, maxFields, "no more than the header has");
    long nanos = time == null ? 0 : line.nanos(time.index(), timeUnitNanos);
    Operation operation = op == null ? Operation.READ : operation(line, op);
    if (operation == Operation.FLUSH) {
      out.add(operation, volume(line, out), 0, 0, nanos);
    } else if (byPage && volume == null && host == null) {
      out.addPage(operation, line.id(address.index(), "page"), nanos);
    } else if (byPage) {
      long offsetBytes = Events.toBytes(line.number(address.index(), "page"), 4096);
      out.add(operation, volume(line, out), offsetBytes, 4096, nanos);
    } else {
      long offsetBytes = Events.toBytes(line.number(address.index(), "offset"), unit(address));
      long lengthBytes =
          size == null ? 1 : Events.toBytes(line.number(size.index(), "size"), unit(size));
      out.add(operation, volume(line, out), offsetBytes, lengthBytes, nanos);
    }
  }

  private int volume(Line line, Events out) throws BadRecord {
    if (host != null && volume != null) {
      return line.volume(out.volumes(), host.index(), '_', volume.index());
    }
    Column name = volume != null ? volume : host;
    return name == null ? 0 : line.volume(out.volumes(), name.index(), name.index());
  }

  private static Operation operation(Line line, Column column) throws BadRecord {
    int field = column.index();
    Operation plain = TableParsers.plainOperation(line.word(field));
    if (plain != null) {
      return plain;
    }
    if (line.is(field, "28") || line.is(field, "2a")) {
      return line.is(field, "28") ? Operation.READ : Operation.WRITE;
    }
    boolean one = line.is(field, "1") || line.is(field, "true");
    if (one || line.is(field, "0") || line.is(field, "false")) {
      if (column.unit() == Columns.UNSTATED) {
        throw BadRecord.ofValue(
            "operations 0 and 1 could be either way round; say --columns op="
                + (field + 1)
                + ":read=0 or :read=1");
      }
      return one == (column.unit() == Columns.ONE_IS_READ) ? Operation.READ : Operation.WRITE;
    }
    Operation operation = rarerOperation(line, field);
    if (operation == null) {
      throw BadRecord.ofValue(
          "the operation " + Text.quote(line.text(field)) + " is not read, write, trim or flush");
    }
    return operation;
  }

  private static @Nullable Operation rarerOperation(Line line, int field) {
    for (Map.Entry<String, Operation> word : WORDS.entrySet()) {
      if (line.is(field, word.getKey())) {
        return word.getValue();
      }
    }
    if (line.is(field, "get") || line.is(field, "set") || line.is(field, "put")) {
      return line.is(field, "get") ? Operation.READ : Operation.WRITE;
    }
    try {
      if (line.startsWithDigit(field) || line.indexOf(field, 'a') == 0) {
        return VscsiSource.operation(line.hex(field, "operation"));
      }
      boolean flushFirst = line.indexOf(field, 'f') == 0;
      Operation operation = BlkparseParser.operation(line, field, flushFirst ? 1 : 0);
      return operation == null && flushFirst ? Operation.FLUSH : operation;
    } catch (BadRecord e) {
      return null;
    }
  }

  @Override
  public boolean isHeader(Line line) {
    return fields(line).equals(columns.header());
  }

  @Override
  public String assumptions() {
    List<String> parts = new ArrayList<>();
    if (byPage) {
      parts.add("page=" + address.name() + " (each one page)");
    } else {
      parts.add("offset=" + address.name() + " (" + spaceUnit(address) + ")");
      parts.add(size == null ? "no sizes" : "size=" + size.name() + " (" + spaceUnit(size) + ")");
    }
    parts.add(op == null ? "all reads" : "op=" + op.name());
    parts.add(time == null ? "no times" : "time=" + time.name() + " (" + timeUnitName() + ")");
    if (host != null) {
      parts.add("host=" + host.name());
    }
    parts.add(volume == null ? "no volumes" : "volume=" + volume.name());
    return Text.printable(String.join(", ", parts));
  }

  private static String spaceUnit(Column column) {
    return unit(column) == 1
        ? "bytes"
        : unit(column) + "-byte " + (unit(column) == 512 ? "sectors" : "units");
  }

  private String timeUnitName() {
    return switch ((int) timeUnitNanos) {
      case 1 -> "ns";
      case 100 -> "100 ns ticks";
      case 1_000 -> "microseconds";
      case 1_000_000 -> "ms";
      default -> "seconds";
    };
  }
}
