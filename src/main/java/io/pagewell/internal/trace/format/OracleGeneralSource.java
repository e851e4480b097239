package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.TraceInput;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.trace.Operation;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * libCacheSim's oracleGeneral: u32 seconds, u64 id, u32 size, i64 number of the next access. It
 * describes objects, and each is read as one page. Where it was made from a disk's trace the id is
 * an address, in a unit that the file does not give; the user can, with {@code --columns}.
 */
public final class OracleGeneralSource extends FixedRecordSource {
  static final int RECORD_BYTES = 24;
  private static final long MAX_ACCESSES = 1L << 40;

  /** The bytes for which an id stands, or 0 if it names a page. */
  private final long idBytes;

  /** What to say at the first size that is not a page's. */
  private @Nullable String warning;

  public OracleGeneralSource(TraceInput input, @Nullable String mapping) {
    super(input.stream(), RECORD_BYTES);
    idBytes = mapping == null ? 0 : idBytes(mapping);
    warning = mapping == null ? warning(input.head()) : null;
  }

  private static long idBytes(String mapping) {
    Columns columns = Columns.of(List.of("time", "id", "size"), mapping);
    if (columns == null
        || mapping.contains(",")
        || columns.address().index() != 1
        || (columns.has(Role.OFFSET) && columns.address().unit() == Role.UNSTATED)) {
      throw new IllegalArgumentException(
          "for oracle-general, --columns takes offset=id:UNIT, as in offset=id:sectors, or page=id");
    }
    return columns.address().unit();
  }

  /** The ids are addresses in the unit with which many requests start where the last one ended. */
  private static String warning(byte[] head) {
    ByteBuffer records = ByteBuffer.wrap(head).order(ByteOrder.LITTLE_ENDIAN);
    int count = head.length / RECORD_BYTES;
    String advice =
        "if the ids are a disk's addresses, give --columns offset=id:UNIT with their unit";
    int most = Math.max(1, count / 50);
    for (String unit : List.of("bytes", "sectors", "pages")) {
      long unitBytes = Role.OFFSET.statedUnit(unit);
      int successors = 0;
      for (int at = RECORD_BYTES; at < count * RECORD_BYTES; at += RECORD_BYTES) {
        long step = records.getLong(at + 4) - records.getLong(at + 4 - RECORD_BYTES);
        successors +=
            step > 0 && step * unitBytes == records.getInt(at + 12 - RECORD_BYTES) ? 1 : 0;
      }
      if (successors > most) {
        most = successors;
        advice = "the ids look like a disk's addresses, so give --columns offset=id:" + unit;
      }
    }
    return "each id is read as one page whatever its size, so the footprint and the hit ratios are"
        + (" those of objects, not of a disk; " + advice);
  }

  /** The format has no magic number, but few bytes make a likely next access. */
  public static boolean fits(byte[] head) {
    return mostPass(head, RECORD_BYTES, record -> isSound(record) && record.getLong(16) != 0);
  }

  private static boolean isSound(ByteBuffer record) {
    long next = record.getLong(16);
    // Writers mark "never again" with -1 or the largest number, and "not known" with -2.
    return (next >= -2 && next < MAX_ACCESSES) || next == Long.MAX_VALUE;
  }

  @Override
  void decode(ByteBuffer record, Events out) throws BadRecord {
    if (!isSound(record)) {
      throw new BadRecord("its next access, " + record.getLong(16) + ", is out of range");
    }
    if ((record.getLong(0) | record.getLong(8) | record.getLong(16)) == 0) {
      throw new BadRecord("it is all zeros");
    }
    long nanos = (record.getInt(0) & 0xffffffffL) * Numbers.SECOND;
    long sizeBytes = record.getInt(12) & 0xffffffffL;
    if (idBytes != 0) {
      out.add(Operation.READ, 0, Events.toBytes(record.getLong(4), idBytes), sizeBytes, nanos);
      return;
    }
    // Traces without sizes are converted with a size of 1.
    if (warning != null && sizeBytes > 1 && sizeBytes != 4096) {
      out.warn(warning);
      warning = null;
    }
    out.addPage(Operation.READ, record.getLong(4), nanos);
  }

  @Override
  public TraceFormat format() {
    return TraceFormat.ORACLE_GENERAL;
  }

  @Override
  public String assumptions() {
    return idBytes == 0
        ? "each id is a read of one page whatever its size, times in seconds"
        : "reads, with ids in units of " + idBytes + " bytes, sizes in bytes, times in seconds";
  }
}
