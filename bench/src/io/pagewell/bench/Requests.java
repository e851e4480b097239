package io.pagewell.bench;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import it.unimi.dsi.fastutil.longs.Long2LongMap;
import it.unimi.dsi.fastutil.longs.Long2LongOpenHashMap;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/**
 * A trace's reads and writes. Megabytes that it never touches are cut out of the address space, so
 * that an image of real data stays small and neighbours stay neighbours.
 */
final class Requests {
  private static final int CHUNK_BITS = 20;

  interface Target {
    void transfer(long offsetBytes, ByteBuffer buffer) throws IOException;
  }

  private final List<TraceEvent> events = new ArrayList<>();
  private final Long2LongMap places = new Long2LongOpenHashMap();
  private final ByteBuffer buffer = ByteBuffer.allocateDirect(32 << 20);

  Requests(Path trace) throws IOException {
    try (TraceReader reader = TraceReader.open(trace)) {
      for (TraceEvent event = reader.next(); event != null; event = reader.next()) {
        if (event.operation() == Operation.READ || event.operation() == Operation.WRITE) {
          events.add(event);
        }
      }
    }
    events.stream()
        .flatMapToLong(
            e ->
                LongStream.rangeClosed(
                    e.offsetBytes() >> CHUNK_BITS,
                    (e.offsetBytes() + e.lengthBytes()) >> CHUNK_BITS))
        .distinct()
        .sorted()
        .forEach(chunk -> places.put(chunk, (long) places.size() - chunk << CHUNK_BITS));
  }

  long imageBytes() {
    return (long) places.size() << CHUNK_BITS;
  }

  void replay(Target read, Target write) throws IOException {
    for (TraceEvent event : events) {
      long offset = event.offsetBytes() + places.get(event.offsetBytes() >> CHUNK_BITS);
      buffer.clear().limit((int) event.lengthBytes());
      (event.operation() == Operation.READ ? read : write).transfer(offset, buffer);
    }
  }
}
