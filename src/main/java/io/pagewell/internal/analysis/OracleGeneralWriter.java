package io.pagewell.internal.analysis;

import io.pagewell.BlockCache;
import io.pagewell.internal.trace.TraceWriter;
import io.pagewell.internal.trace.TraceWriters;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Writes libCacheSim's oracleGeneral format. Each record holds the number, from 1, of its page's
 * next access, so none can be written before the whole trace has been seen.
 */
public final class OracleGeneralWriter implements TraceWriter {
  private static final int WORDS = 3;
  private static final int RECORD_BYTES = 24;
  private static final long NEVER = -1;

  private final OutputStream out;
  private final LongStore records = new LongStore(Runtime.getRuntime().maxMemory() / 8);
  private final LargeMap lastAccesses = new LargeMap(Runtime.getRuntime().maxMemory() / 8);
  private long count;

  public OracleGeneralWriter(OutputStream out) throws IOException {
    this.out = out;
  }

  @Override
  public boolean write(TraceEvent event) throws IOException {
    long seconds = Math.min(0xffff_ffffL, Math.max(0, event.timeNanos()) / 1_000_000_000);
    return TraceWriters.forEachPage(event, id -> add(seconds, id));
  }

  private void add(long seconds, long id) throws IOException {
    records.ensure(WORDS * (count + 1));
    records.set(WORDS * count, seconds);
    records.set(WORDS * count + 1, id);
    records.set(WORDS * count + 2, NEVER);
    count++;
    int entry = lastAccesses.entry(id);
    long previous = lastAccesses.value(entry);
    if (previous > 0) {
      records.set(WORDS * (previous - 1) + 2, count);
    }
    lastAccesses.setValue(entry, count);
  }

  @Override
  public void finish() throws IOException {
    ByteBuffer record = ByteBuffer.allocate(RECORD_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    for (long at = 0; at < WORDS * count; at += WORDS) {
      record.clear().putInt((int) records.get(at)).putLong(records.get(at + 1));
      out.write(record.putInt(BlockCache.PAGE_BYTES).putLong(records.get(at + 2)).array());
    }
  }

  @Override
  public void close() throws IOException {
    try (records) {
      lastAccesses.close();
    }
  }
}
