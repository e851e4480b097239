package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.trace.Operation;
import java.io.InputStream;
import java.nio.ByteBuffer;

/** libCacheSim's oracleGeneral: u32 seconds, u64 id, u32 size, i64 number of the next access. */
public final class OracleGeneralSource extends FixedRecordSource {
  static final int RECORD_BYTES = 24;
  private static final long MAX_ACCESSES = 1L << 40;

  public OracleGeneralSource(InputStream in) {
    super(in, RECORD_BYTES);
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
    out.addPage(
        Operation.READ, record.getLong(4), (record.getInt(0) & 0xffffffffL) * Numbers.SECOND);
  }

  @Override
  public TraceFormat format() {
    return TraceFormat.ORACLE_GENERAL;
  }

  @Override
  public String assumptions() {
    return "each id is a read of one page whatever its size, times in seconds";
  }
}
