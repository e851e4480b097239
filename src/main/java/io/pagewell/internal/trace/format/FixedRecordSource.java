package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Predicate;

/** A binary trace of little-endian records that all have one size. */
abstract class FixedRecordSource implements Source {
  private static final int RECORDS_SAMPLED = 64;

  private final InputStream in;
  private final ByteBuffer record;
  private long number;

  FixedRecordSource(InputStream in, int recordBytes) {
    this.in = in;
    this.record = ByteBuffer.allocate(recordBytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Whether nearly all of the first records pass. A few that fail are damage, to be reported. */
  static boolean mostPass(byte[] head, int recordBytes, Predicate<ByteBuffer> check) {
    int count = Math.min(RECORDS_SAMPLED, head.length / recordBytes);
    int passed = 0;
    for (int i = 0; i < count; i++) {
      ByteBuffer record = ByteBuffer.wrap(head).slice(i * recordBytes, recordBytes);
      passed += check.test(record.order(ByteOrder.LITTLE_ENDIAN)) ? 1 : 0;
    }
    return count > 0 && passed >= count - count / 10;
  }

  abstract void decode(ByteBuffer record, Events out) throws BadRecord;

  @Override
  public final boolean advance(Events out) throws IOException, BadRecord {
    int count = in.readNBytes(record.array(), 0, record.capacity());
    if (count == 0) {
      return false;
    }
    number++;
    if (count < record.capacity()) {
      throw new BadRecord("it is cut short, at " + count + " of " + record.capacity() + " bytes");
    }
    decode(record, out);
    return true;
  }

  @Override
  public final String place() {
    return "record " + number;
  }

  @Override
  public final void close() throws IOException {
    in.close();
  }
}
