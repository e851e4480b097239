package io.pagewell.internal.trace.format;

import static io.pagewell.internal.trace.io.Events.SECTOR_BYTES;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.trace.Operation;

/**
 * Florida International University's traces. Their columns are not fixed: a process's name may hold
 * spaces, or be missing.
 */
public final class FiuParser implements LineParser {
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
    Operation operation = Operations.readOrWrite(line, op);
    long nanos = line.nanos(0, 1);
    line.number(1, "pid");
    long offsetBytes = Events.toBytes(line.number(op - 2, "sector"), SECTOR_BYTES);
    long lengthBytes = Events.toBytes(line.number(op - 1, "count"), SECTOR_BYTES);
    int volume = out.volumes().device(line.number(op + 1, "major"), line.number(op + 2, "minor"));
    out.add(operation, volume, offsetBytes, lengthBytes, nanos);
  }

  @Override
  public String assumptions() {
    return "offsets and sizes in 512-byte sectors, times in ns";
  }
}
