package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.format.Columns.Column;
import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.trace.Operation;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/** Reads every table whose rows are requests, as its {@link Columns} say. */
final class TableParser implements LineParser {
  private static final int ABSENT = -1;
  private static final long PAGE_BYTES = 4096;

  private final Columns columns;
  private final boolean byPage;
  private final int minFields;
  private final int maxFields;
  private final String expected;
  private final int[] spareNumbers;

  // The place and unit of each role, copied out of the columns because every line needs them.
  private final int address;
  private final long addressUnit;
  private final int size;
  private final long sizeUnit;
  private final int op;
  private final long opUnit;
  private final int time;
  private final long timeUnit;
  private final int volume;
  private final boolean volumeIsNumber;
  private final int host;

  /** A layout that is known by its rows alone must be strict, or it would fit any file. */
  private final boolean strict;

  private boolean warnedOfSizes;

  TableParser(Columns columns) {
    this.columns = columns;
    Layout layout = columns.layout();
    int width = columns.names().size();
    byPage = columns.has(Role.PAGE);
    strict = layout != null && !columns.hasHeader();
    minFields = strict ? width : 1;
    maxFields = width == 0 || (layout != null && layout.isOpenEnded()) ? Integer.MAX_VALUE : width;
    expected = strict ? String.join(", ", columns.names()) : "no more than the header has";
    spareNumbers =
        IntStream.range(0, width)
            .filter(i -> layout != null && layout.isSpareNumber(i))
            .filter(i -> byPage || !columns.isUsed(i))
            .toArray();
    address = columns.address().index();
    addressUnit = Math.max(1, columns.address().unit());
    size = index(Role.SIZE);
    sizeUnit = Math.max(1, unit(Role.SIZE));
    op = index(Role.OP);
    opUnit = unit(Role.OP);
    time = index(Role.TIME);
    timeUnit = Math.max(1, unit(Role.TIME));
    volume = index(Role.VOLUME);
    volumeIsNumber = unit(Role.VOLUME) == Role.NUMBER;
    host = index(Role.HOST);
  }

  private int index(Role role) {
    Column column = columns.get(role);
    return column == null ? ABSENT : column.index();
  }

  private long unit(Role role) {
    Column column = columns.get(role);
    return column == null ? Role.UNSTATED : column.unit();
  }

  @Override
  public void parse(Line line, Events out) throws BadRecord {
    if (line.size() < minFields || line.size() > maxFields) {
      line.expect(minFields, maxFields, expected);
    }
    if (op != ABSENT && line.length(op) == 0) {
      withoutOperation(line, out);
      return;
    }
    Operation operation = op == ABSENT ? Operation.READ : operation(line);
    long nanos = time == ABSENT ? 0 : nanos(line, out);
    for (int spare : spareNumbers) {
      line.requireNumber(spare);
    }
    if (strict && line.size() > minFields) {
      checkNotJoined(line);
    }
    if (operation == Operation.FLUSH) {
      out.add(operation, volume(line, out), 0, 0, nanos);
    } else if (byPage) {
      addPage(line, operation, nanos, out);
    } else {
      long offsetBytes = Events.toBytes(number(line, address, "offset"), addressUnit);
      long lengthBytes = size == ABSENT ? 1 : Events.toBytes(number(line, size, "size"), sizeUnit);
      out.add(operation, volume(line, out), offsetBytes, lengthBytes, nanos);
    }
  }

  /**
   * The same as {@link Line#number}, and faster. Trials of wrong formats have made that method's
   * error paths look hot to the JIT compiler, which then finds it too large to inline.
   */
  private static long number(Line line, int field, String what) throws BadRecord {
    long value = line.plainNumber(field);
    return value >= 0 ? value : line.number(field, what);
  }

  /** Systor '17 leaves the operation blank where the storage's reply was not captured. */
  private void withoutOperation(Line line, Events out) throws BadRecord {
    if (opUnit != Role.UNSTATED || line.length(address) == 0) {
      throw new BadRecord("the operation is missing");
    }
    line.id(address, "offset");
    out.leaveOut("requests with a blank operation");
  }

  private void checkNotJoined(Line line) throws BadRecord {
    if (op != ABSENT && Operations.plain(line.word(op + minFields - 1)) != null) {
      throw new BadRecord("two requests have run together on one line");
    }
  }

  private long nanos(Line line, Events out) throws BadRecord {
    int length = line.length(time);
    if (length > 4
        && length < 14
        && line.lowerAt(time, length - 3) == '+'
        && line.text(time).matches("\\d([.,]\\d{1,7})?[eE]\\+(09|1\\d)")) {
      out.warnOnce("times such as 1.28E+17 have lost their digits, as in a spreadsheet");
    }
    return line.nanos(time, timeUnit);
  }

  private void addPage(Line line, Operation operation, long nanos, Events out) throws BadRecord {
    if (volume == ABSENT && host == ABSENT) {
      out.addPage(operation, line.id(address, "page"), nanos);
    } else {
      long offsetBytes = Events.toBytes(line.number(address, "page"), PAGE_BYTES);
      out.add(operation, volume(line, out), offsetBytes, PAGE_BYTES, nanos);
    }
    if (size != ABSENT && !warnedOfSizes && !line.is(size, "1") && !line.is(size, "4096")) {
      warnedOfSizes = true;
      String sectors = columns.entry(Role.OFFSET, address, "sectors");
      out.warn(
          ("each " + columns.address().shown() + " is read as one page, whatever its size;")
              + (" if it is an address in sectors, give " + columns.option(sectors)));
    }
  }

  private int volume(Line line, Events out) throws BadRecord {
    if (host != ABSENT && volume != ABSENT) {
      return line.volume(out.volumes(), host, '_', volume);
    }
    if (volumeIsNumber) {
      return out.volumes().numbered(number(line, volume, "volume"));
    }
    int name = Math.max(volume, host);
    return name == ABSENT ? 0 : line.volume(out.volumes(), name, name);
  }

  private Operation operation(Line line) throws BadRecord {
    if (opUnit == Role.READ_OR_WRITE) {
      return Operations.readOrWrite(line, op);
    }
    long word = line.word(op);
    if ((word | 1) == '1' && opUnit != Role.UNSTATED) {
      return Operations.ofBit(((int) word & 1) ^ (opUnit == Role.ONE_IS_WRITE ? 0 : 1));
    }
    Operation plain = opUnit == Role.UNSTATED ? Operations.plain(word) : null;
    return plain != null ? plain : rarerOperation(line);
  }

  private Operation rarerOperation(Line line) throws BadRecord {
    if (opUnit == Role.ODD_IS_READ) {
      return (line.hex(op, "flag") & 1) != 0 ? Operation.READ : Operation.WRITE;
    }
    if (strict && opUnit != Role.UNSTATED) {
      boolean isDiskSim = columns.format() == TraceFormat.DISKSIM;
      throw new BadRecord(
          ("the flag " + Text.quote(line.text(op)) + " is not 0 or 1")
              + (isDiskSim ? "; for DiskSim's other bits, give --format disksim" : ""));
    }
    Operation operation = Operations.any(line, op);
    if (operation != null) {
      return operation;
    }
    boolean one = line.is(op, "1") || line.is(op, "true");
    if (!one && !line.is(op, "0") && !line.is(op, "false")) {
      throw BadRecord.ofValue(
          "the operation " + Text.quote(line.text(op)) + " is not read, write, trim or flush");
    }
    if (opUnit == Role.UNSTATED) {
      throw BadRecord.ofValue(RoleCheck.whichWayRound(columns, op));
    }
    return one == (opUnit == Role.ONE_IS_WRITE) ? Operation.WRITE : Operation.READ;
  }

  @Override
  public boolean isHeader(Line line) {
    return columns.hasHeader() && line.fields().equals(columns.names());
  }

  @Override
  public String assumptions() {
    List<String> parts = new ArrayList<>();
    if (byPage) {
      parts.add("page=" + columns.name(address) + " (each one page)");
    } else {
      parts.add("offset=" + columns.name(address) + " (" + spaceUnit(addressUnit) + ")");
      parts.add(
          size == ABSENT
              ? "no sizes"
              : "size=" + columns.name(size) + " (" + spaceUnit(sizeUnit) + ")");
    }
    parts.add(op == ABSENT ? "all reads" : "op=" + columns.name(op) + operationUnit());
    parts.add(
        time == ABSENT
            ? "no times"
            : "time=" + columns.name(time) + " (" + TimeCheck.describe(timeUnit) + ")");
    if (host != ABSENT) {
      parts.add("host=" + columns.name(host));
    }
    parts.add(volume == ABSENT ? "no volumes" : "volume=" + columns.name(volume));
    return Text.printable(String.join(", ", parts));
  }

  private String operationUnit() {
    if (opUnit == Role.UNSTATED || opUnit == Role.READ_OR_WRITE) {
      return "";
    }
    return opUnit == Role.ONE_IS_WRITE ? " (0 is a read)" : " (1 is a read)";
  }

  private static String spaceUnit(long bytes) {
    return bytes == 1 ? "bytes" : bytes + "-byte " + (bytes == 512 ? "sectors" : "units");
  }
}
