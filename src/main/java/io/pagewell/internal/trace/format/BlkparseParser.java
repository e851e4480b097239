package io.pagewell.internal.trace.format;

import static io.pagewell.internal.trace.io.Events.SECTOR_BYTES;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.internal.trace.text.Sample;
import java.util.regex.Pattern;

/** blkparse's default output: {@code device cpu sequence time pid action RWBS sector + count}. */
public final class BlkparseParser implements LineParser {
  private static final String LAYOUT = "device, CPU, sequence, time, pid, action and RWBS";
  private static final int ACTION = 5;
  private static final int RWBS = 6;
  private static final int SECTOR = 7;
  private static final Pattern SUMMARY =
      Pattern.compile(
          "(?i)(CPU\\d+ +\\(|Total +\\(|(Reads?|Writes?|PC|IO|Timer) +\\w+( \\w+\\.?)?\\.?:"
              + "|Throughput +\\(|Events +\\(|Skips:|Input file |Trace started|discarded traces"
              + "|[^\\d].* \\([\\d, .]+\\)$|\\s*(Allocation|Dispatch|Completion) wait:)");

  private final BlockLayer layer = BlockLayer.ofBlktrace();

  public BlkparseParser(Sample sample) {
    sample
        .lines()
        .filter(line -> line.length(ACTION) == 1 && line.is(SECTOR + 1, "+"))
        .forEach(line -> layer.foresee(line.lowerAt(ACTION, 0)));
  }

  @Override
  public void parse(Line line, Events out) throws BadRecord {
    if (!line.startsWithDigit(0)
        && SUMMARY.matcher(line.text().replaceAll("\\s+", " ")).lookingAt()) {
      return;
    }
    line.expect(RWBS + 1, Integer.MAX_VALUE, LAYOUT);
    long device = line.pair(0);
    if (device < 0) {
      throw new BadRecord("the device " + Text.quote(line.text(0)) + " is not major,minor");
    }
    if (line.length(ACTION) > 2 || line.length(ACTION) == 0 || line.startsWithDigit(ACTION)) {
      throw new BadRecord("the action " + Text.quote(line.text(ACTION)) + " is not blkparse's");
    }
    if (line.length(ACTION) == 1 && layer.counts(line.lowerAt(ACTION, 0), out)) {
      request(line, out.volumes().device(device >>> 32, device & 0xffffffffL), out);
    }
  }

  private static void request(Line line, int volume, Events out) throws BadRecord {
    long nanos = line.nanos(3, Numbers.SECOND);
    long offsetBytes = 0;
    long lengthBytes = 0;
    if (line.is(SECTOR + 1, "+")) {
      lengthBytes = Events.toBytes(line.number(SECTOR + 2, "count"), SECTOR_BYTES);
      // A flush has no place, and some kernels give it sector -1.
      offsetBytes =
          lengthBytes == 0 ? 0 : Events.toBytes(line.number(SECTOR, "sector"), SECTOR_BYTES);
    } else if (!hasNoRange(line)) {
      throw new BadRecord("the request has no 'sector + count'; is the line cut short?");
    }
    Rwbs.add(out, line, RWBS, volume, offsetBytes, lengthBytes, nanos);
  }

  /** A flush or a SCSI command goes on with its process or payload, perhaps after one number. */
  private static boolean hasNoRange(Line line) {
    int next = line.startsWithDigit(SECTOR) ? SECTOR + 1 : SECTOR;
    return line.indexOf(next, '[') == 0 || line.indexOf(next, '(') == 0;
  }

  @Override
  public String assumptions() {
    return layer.assumptions();
  }
}
