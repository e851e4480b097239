package io.pagewell.internal.trace.format;

import static io.pagewell.internal.trace.io.Events.SECTOR_BYTES;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.internal.trace.text.Sample;
import io.pagewell.trace.Operation;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The tables that biosnoop and iosnoop print for people. They have no fixed columns: a process's
 * name may hold spaces or be empty, so may a disk's, and options add columns at both ends. So a row
 * is read outwards from its operation.
 */
public final class SnoopParser implements LineParser {
  /** Where a tool puts each field, counted from the operation, and how its lines look. */
  private record Tool(TraceFormat format, int diskAt, int sectorAt, String header, String row) {}

  private static final List<Tool> TOOLS =
      List.of(
          new Tool(
              TraceFormat.BIOSNOOP,
              -1,
              1,
              "(TIME\\S* )?COMM PID (\\w+ )?DISK T SECTOR BYTES.*",
              "\\d+\\.\\d{6,9} .+ \\d+ \\S+ [A-Z]+ \\d+ \\d+ .*\\d\\.\\d{2,3}"),
          new Tool(
              TraceFormat.IOSNOOP,
              1,
              2,
              "(STARTs )?(ENDs )?COMM PID TYPE DEV BLOCK BYTES.*",
              ".+ \\d+ [A-Z]+ \\d+,\\d+ \\d+ \\d+ \\d+\\.\\d\\d"));

  /** Compiler warnings may come before the header. */
  private static final int LINES_SEARCHED = 200;

  private static final Pattern CHATTER =
      Pattern.compile("(?i)(\\^C)?(Tracing block I/O.*|Ending tracing.*|-+)?");

  private final Tool tool;
  private final Pattern header;
  private final boolean timed;
  private final LostEvents lost = new LostEvents();
  private boolean beforeHeader;

  public SnoopParser(TraceFormat format, Sample sample) {
    tool = TOOLS.stream().filter(known -> known.format() == format).findFirst().orElseThrow();
    header = Pattern.compile(tool.header(), Pattern.CASE_INSENSITIVE);
    List<String> first = firstLines(sample);
    String names = first.stream().filter(header.asMatchPredicate()).findFirst().orElse(null);
    beforeHeader =
        names != null
            && first.subList(0, first.indexOf(names)).stream()
                .noneMatch(text -> text.matches(tool.row()));
    timed =
        names != null
            ? !names.matches("(?i)COMM .*")
            : first.stream().anyMatch(text -> text.matches("\\d+\\.\\d{6,9} .*"));
  }

  /** Which tool wrote the sample, by its header or else by most of its rows; or null. */
  public static @Nullable TraceFormat formatOf(Sample sample) {
    List<String> first = firstLines(sample);
    if (first.stream().allMatch(String::isEmpty)) {
      return null;
    }
    for (Tool tool : TOOLS) {
      Pattern header = Pattern.compile(tool.header(), Pattern.CASE_INSENSITIVE);
      List<String> some = first.subList(0, Math.min(first.size(), Sample.LINES_SCORED));
      long rows = some.stream().filter(Pattern.compile(tool.row()).asMatchPredicate()).count();
      if (first.stream().anyMatch(header.asMatchPredicate()) || 2 * rows > some.size()) {
        return tool.format();
      }
    }
    return null;
  }

  /** A line that could be neither a header nor a row is left empty, which spares other formats. */
  private static List<String> firstLines(Sample sample) {
    return sample
        .lines()
        .limit(LINES_SEARCHED)
        .map(line -> mayBeOurs(line) ? line.spaced() : "")
        .toList();
  }

  /** A row ends in a latency with a fraction, and a header in that column's name or in BYTES. */
  private static boolean mayBeOurs(Line line) {
    int last = line.size() - 1;
    return last >= 5
        && last < 32
        && (line.indexOf(last, '.') > 0 || line.indexOf(last, 'l') == 0 || line.is(last, "bytes"))
        && line.text().length() <= 256;
  }

  @Override
  public void parse(Line line, Events out) throws BadRecord {
    int op = beforeHeader ? -1 : operationField(line);
    if (op >= 0) {
      request(line, op, out);
      return;
    }
    String text = line.spaced();
    if (header.matcher(text).matches()) {
      beforeHeader = false;
    } else if (!lost.note(text) && !CHATTER.matcher(text).matches()) {
      if (!beforeHeader) {
        throw new BadRecord(
            Text.quote(text) + " has no operation, sector and bytes, with a latency after them");
      }
      out.count("lines before the header, which are left out");
    }
  }

  /** The search runs backwards, so that it ends before it reaches the process's name. */
  private int operationField(Line line) {
    for (int op = line.size() - tool.sectorAt() - 3; op > 0; op--) {
      int sector = op + tool.sectorAt();
      if (!line.startsWithDigit(op)
          && (line.startsWithDigit(sector) || line.is(sector, "-1"))
          && line.startsWithDigit(sector + 1)
          && line.indexOf(sector, '.') < 0
          && Rwbs.isSound(line, op)) {
        return op;
      }
    }
    return -1;
  }

  private void request(Line line, int op, Events out) throws BadRecord {
    long nanos = timed ? line.nanos(0, Numbers.SECOND) : 0;
    int size = op + tool.sectorAt() + 1;
    // biosnoop -P puts no space between seven digits and its R or S.
    line.shorten(size, line.endsWith(size, 'R') || line.endsWith(size, 'S') ? 1 : 0);
    long sector = line.is(size - 1, "-1") ? -1 : line.id(size - 1, "sector");
    int disk = op + tool.diskAt();
    // Where biosnoop cannot name the disk it may print nothing, and this field is the PID.
    boolean hasDisk = line.pair(disk) >= 0 || !line.startsWithDigit(disk);
    // A flush or a command to the drive has sector -1, or 0 and no disk.
    boolean hasPlace = sector != -1 && (hasDisk || sector != 0);
    long lengthBytes = hasPlace ? line.number(size, "size") : 0;
    if (line.lowerAt(op, 0) == 'n' && sector == 0) {
      lengthBytes = 0; // These bytes are a command's reply, not a range of zeros.
    }
    if (lengthBytes == 0 && !Rwbs.flushesFirst(line, op)) {
      out.leaveOut(BlockLayer.NO_BLOCKS);
      return;
    }
    int volume = hasDisk ? line.volume(out.volumes(), disk, disk) : out.volumes().number("?");
    long offsetBytes = lengthBytes == 0 ? 0 : Events.toBytes(sector, SECTOR_BYTES);
    if (lengthBytes > Events.MAX_REQUEST_BYTES && line.is(op, "r")) {
      // BCC's biosnoop shows whatever is not a write as a read. No read is ever as large.
      out.count("reads over 1 GiB, taken for trims");
      out.add(Operation.TRIM, volume, offsetBytes, lengthBytes, nanos);
    } else {
      Rwbs.add(out, line, op, volume, offsetBytes, lengthBytes, nanos);
    }
  }

  @Override
  public void comment(Line line, Events out) throws BadRecord {
    if (!timed && !beforeHeader && line.uncommentName() && operationField(line) >= 0) {
      parse(line, out);
    }
  }

  @Override
  public void finish(Events out) {
    lost.warn(out);
  }

  @Override
  public String assumptions() {
    return "offsets in 512-byte sectors, sizes in bytes, "
        + (timed ? "times in seconds" : "no times");
  }
}
