package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.format.Columns.Column;
import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Sample;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One way to read a file as a table: by its header, by a known layout, or as the user says. */
public final class Table {
  private static final int HEADER_LINES = 40;

  private final Columns columns;
  private final Sample sample;
  private @Nullable Column unreadableTime;

  private Table(Columns columns, Sample sample) {
    this.columns = columns;
    this.sample = sample;
    Column time = columns.get(Role.TIME);
    int address = columns.address().index();
    if (time != null
        && columns.layout() == null
        && !columns.isMapped(Role.TIME)
        && sample
            .lines()
            .limit(Sample.LINES_SCORED)
            .noneMatch(row -> row.startsWithDigit(address) && isTime(row, time.index()))) {
      unreadableTime = time;
      columns.remove(Role.TIME);
    }
  }

  /** The known layouts that a file without a header could have, the likeliest first. */
  public static List<Table> byLayout(
      Sample sample, @Nullable TraceFormat named, @Nullable String mapping) {
    List<Layout> layouts =
        Layout.KNOWN.stream()
            .filter(layout -> layout.header() != Layout.Header.ALWAYS)
            .filter(layout -> named == null || layout.format() == named)
            .toList();
    List<Layout> seen = layouts.stream().filter(layout -> layout.isSeenIn(sample, false)).toList();
    boolean isForced = seen.isEmpty() && named != null && named != TraceFormat.CSV;
    List<Table> tables = new ArrayList<>();
    for (Layout layout : isForced ? layouts : seen) {
      Columns columns = Columns.of(layout, List.of(), mapping);
      if (columns == null
          || (named == null && layout.format() == TraceFormat.ARC && !countsUp(sample))) {
        continue;
      }
      // Until the user names DiskSim, other bits in its flag more likely mean another format.
      if (named == TraceFormat.DISKSIM && !columns.isMapped(Role.OP)) {
        columns.setUnit(Role.OP, Role.ODD_IS_READ);
      }
      tables.add(new Table(columns, sample));
    }
    return tables;
  }

  /** Any four numbers would pass for an ARC trace, but for its sequence numbers. */
  private static boolean countsUp(Sample sample) {
    long[] numbers =
        sample
            .lines()
            .limit(Sample.LINES_SCORED)
            .mapToLong(line -> Rows.number(line, 3))
            .filter(number -> number >= 0)
            .toArray();
    long falls =
        IntStream.range(1, numbers.length).filter(i -> numbers[i] < numbers[i - 1]).count();
    return falls <= numbers.length / 8;
  }

  /** The table under the line that is the best header, or under none; null if neither will do. */
  public static @Nullable Table byHeader(Sample sample, @Nullable String mapping) {
    List<List<String>> headers = new ArrayList<>();
    // libCacheSim and others write the header as a comment, but a real one comes first.
    for (Sample lines : List.of(sample, sample.comments())) {
      lines
          .lines()
          .limit(HEADER_LINES)
          .takeWhile(line -> TextSource.isTitle(line.text()))
          .filter(line -> line.size() <= Rows.MAX_COLUMNS)
          .map(Line::fields)
          .forEach(headers::add);
    }
    headers.add(List.of());
    Columns best = null;
    for (List<String> header : headers) {
      Columns columns = under(header, sample, mapping);
      if (columns != null
          && (best == null || columns.count() > best.count())
          && fitsRows(columns, sample, mapping != null)) {
        best = columns;
      }
    }
    return best == null ? null : new Table(best, sample);
  }

  private static @Nullable Columns under(
      List<String> header, Sample sample, @Nullable String mapping) {
    for (Layout layout : Layout.KNOWN) {
      if (layout.hasHeader(header) && layout.isSeenIn(sample, true)) {
        return Columns.of(layout, header, mapping);
      }
    }
    return Columns.of(header, mapping);
  }

  /** A title such as "page faults of May" must not pass for a header. */
  private static boolean fitsRows(Columns columns, Sample sample, boolean mapped) {
    int width = columns.names().size();
    if (width == 0
        || columns.layout() != null
        || (!mapped && sample.delimiter() != Line.SPACES && columns.count() > 1)) {
      return true;
    }
    return (mapped || columns.count() > 1 || width == 1 || sample.delimiter() != Line.SPACES)
        && sample
            .lines()
            .limit(Sample.LINES_SCORED)
            .anyMatch(line -> line.size() == width && !line.fields().equals(columns.names()));
  }

  private static boolean isTime(Line row, int column) {
    try {
      row.nanos(column, 1);
      return true;
    } catch (BadRecord e) {
      return false;
    }
  }

  public TraceFormat format() {
    return columns.format();
  }

  /** Whether a header or the user names enough to be believed, even if no row can be read. */
  public boolean isSure() {
    return (columns.hasHeader() && columns.count() > 1)
        || columns.isMapped(Role.OFFSET)
        || columns.isMapped(Role.PAGE);
  }

  public boolean hasHeader() {
    return columns.hasHeader();
  }

  /** Whether this is a list of pages under a header. */
  public boolean isOneColumnOfPages() {
    return columns.has(Role.PAGE) && columns.names().size() == 1;
  }

  /** Whether all that this table's header says also holds for a known layout. */
  public boolean agreesWith(Table known) {
    Columns usual = known.columns;
    Layout layout = usual.layout();
    if (layout == null
        || layout.header() == Layout.Header.NEVER
        || layout.equals(columns.layout())) {
      return false;
    }
    for (Role role : Role.values()) {
      Column own = columns.get(role);
      Column other = role == Role.OFFSET ? usual.address() : usual.get(role);
      if (own != null
          && (other == null || own.index() != other.index() || !agrees(role, own, other))) {
        return false;
      }
    }
    return true;
  }

  private static boolean agrees(Role role, Column own, Column usual) {
    return switch (role) {
      case OFFSET ->
          Math.max(1, own.unit()) == usual.unit() || own.name().equalsIgnoreCase("start");
      case OP -> own.unit() == usual.unit() || usual.unit() == Role.READ_OR_WRITE;
      default -> own.unit() == usual.unit() || own.unit() == Role.UNSTATED;
    };
  }

  /** A parser that takes the columns at their word, for trying the table out. */
  public LineParser trialParser() {
    return new TableParser(columns);
  }

  /**
   * Checks the columns' roles and units against the first rows, and gives the parser that follows
   * the evidence.
   *
   * @throws IOException with the option that settles it, where a guess would be a coin's toss
   */
  public LineParser settle(Events out) throws IOException {
    Rows rows = new Rows(sample, columns.address());
    if (unreadableTime != null && rows.count() > 0) {
      out.warn(
          "the column "
              + Text.quote(unreadableTime.name())
              + " holds neither numbers nor ISO 8601"
              + " times, so the requests have no times");
    }
    new RoleCheck(columns, rows, out).run();
    SpaceCheck.run(columns, rows, out);
    TimeCheck.run(columns, rows, out);
    return new TableParser(columns);
  }
}
