package io.pagewell.internal.trace.format;

import static io.pagewell.internal.trace.io.Events.SECTOR_BYTES;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.Words;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.internal.trace.text.Sample;
import io.pagewell.trace.Operation;
import org.jspecify.annotations.Nullable;

/** The formats whose every line is one request, with its fields in fixed places. */
public final class TableParsers {
  private static final long READ = Words.of("read");
  private static final long WRITE = Words.of("write");

  private TableParsers() {}

  private static long sectors(Line line, int field, String what) throws BadRecord {
    return Events.toBytes(line.number(field, what), SECTOR_BYTES);
  }

  private static Operation readOrWrite(Line line, int field) throws BadRecord {
    Operation operation = plainOperation(line.word(field));
    if (operation == null) {
      throw new BadRecord(
          "the operation " + Text.quote(line.text(field)) + " is not read or write");
    }
    return operation;
  }

  /** Read or write, by its name or its first letter; else null. */
  static @Nullable Operation plainOperation(long word) {
    if (word == READ || word == 'r') {
      return Operation.READ;
    }
    return word == WRITE || word == 'w' ? Operation.WRITE : null;
  }

  /** The traces of the ARC paper. */
  public static final class Arc implements LineParser {
    @Override
    public void parse(Line line, Events out) throws BadRecord {
      line.expect(4, 4, "start, count, a spare number and a sequence number");
      line.id(2, "third number");
      line.id(3, "sequence number");
      out.add(Operation.READ, 0, sectors(line, 0, "start"), sectors(line, 1, "count"), 0);
    }

    @Override
    public String assumptions() {
      return "reads, with start and count in 512-byte sectors";
    }
  }

  /** MSR Cambridge. */
  public static final class Msr implements LineParser {
    private static final long TICK_NANOS = 100;

    @Override
    public void parse(Line line, Events out) throws BadRecord {
      line.expect(7, 7, "time, host, disk, operation, offset, size and latency");
      Operation operation = readOrWrite(line, 3);
      long nanos = line.nanos(0, TICK_NANOS);
      long offsetBytes = line.number(4, "offset");
      long lengthBytes = line.number(5, "size");
      if (line.length(0) < 18 && line.indexOf(0, 'e') >= 0) {
        out.warnOnce("times such as 1.28E+17 have lost their digits, as in a spreadsheet");
      }
      out.add(operation, line.volume(out.volumes(), 1, '_', 2), offsetBytes, lengthBytes, nanos);
    }

    @Override
    public String assumptions() {
      return "offsets and sizes in bytes, times in 100 ns ticks";
    }
  }

  /** The Storage Performance Council's format, which allows further fields after its five. */
  public static final class Spc implements LineParser {
    @Override
    public void parse(Line line, Events out) throws BadRecord {
      line.expect(5, Integer.MAX_VALUE, "volume, sector, bytes, r or w, and seconds");
      Operation operation = readOrWrite(line, 3);
      long volume = line.number(0, "volume");
      long offsetBytes = sectors(line, 1, "sector");
      long lengthBytes = line.number(2, "size");
      long nanos = line.nanos(4, Numbers.SECOND);
      if (line.size() > 5 && (line.is(7, "r") || line.is(7, "w"))) {
        throw new BadRecord("two requests have run together on one line");
      }
      out.add(operation, out.volumes().numbered(volume), offsetBytes, lengthBytes, nanos);
    }

    @Override
    public String assumptions() {
      return "offsets in 512-byte sectors, sizes in bytes, times in seconds";
    }
  }

  /** DiskSim writes times in milliseconds with a fraction, and MQSim in whole nanoseconds. */
  public static final class DiskSim implements LineParser {
    private final boolean inMillis;
    private final boolean anyFlags;

    /** Unless the user has named the format, other flags more likely mean another format. */
    public DiskSim(Sample sample, boolean anyFlags) {
      this.anyFlags = anyFlags;
      inMillis =
          sample
              .lines()
              .limit(Sample.LINES_SCORED)
              .anyMatch(line -> line.size() == 5 && line.text(0).matches("\\d+[.,]\\d+"));
    }

    @Override
    public void parse(Line line, Events out) throws BadRecord {
      line.expect(5, 5, "time, volume, sector, sectors and flag");
      boolean plain = line.is(4, "0") || line.is(4, "1");
      if (!plain && !anyFlags) {
        throw new BadRecord(
            ("the flag " + Text.quote(line.text(4)) + " is not 1 (read) or 0 (write);")
                + " for DiskSim's other bits, give --format disksim");
      }
      boolean read = plain ? line.is(4, "1") : (line.hex(4, "flag") & 1) != 0;
      long nanos = line.nanos(0, inMillis ? Numbers.MILLISECOND : 1);
      long volume = line.number(1, "volume");
      long offsetBytes = sectors(line, 2, "sector");
      long lengthBytes = sectors(line, 3, "count");
      Operation operation = read ? Operation.READ : Operation.WRITE;
      out.add(operation, out.volumes().numbered(volume), offsetBytes, lengthBytes, nanos);
    }

    @Override
    public String assumptions() {
      return "offsets and sizes in 512-byte sectors, flag 1 a read, times in "
          + (inMillis ? "ms" : "ns");
    }
  }

  /** Florida International University. A process's name may hold spaces, or be missing. */
  public static final class Fiu implements LineParser {
    @Override
    public void parse(Line line, Events out) throws BadRecord {
      line.expect(8, 16, "time, pid, process, sector, sectors, R or W, major, minor and MD5");
      int op = line.size() - 4;
      while (op > 4 && line.length(op + 2) >= 32) {
        op--; // A request of several blocks may have an MD5 for each.
      }
      if (line.size() == 8 && line.length(5) == 1 && !line.startsWithDigit(5)) {
        op = 5; // Copies are often stripped of the MD5.
      }
      Operation operation = readOrWrite(line, op);
      long nanos = line.nanos(0, 1);
      line.number(1, "pid");
      long offsetBytes = sectors(line, op - 2, "sector");
      long lengthBytes = sectors(line, op - 1, "count");
      int volume = out.volumes().device(line.number(op + 1, "major"), line.number(op + 2, "minor"));
      out.add(operation, volume, offsetBytes, lengthBytes, nanos);
    }

    @Override
    public String assumptions() {
      return "offsets and sizes in 512-byte sectors, times in ns";
    }
  }
}
