package io.pagewell;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.internal.engine.Engine;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;

/** Refuses a request before it can change anything. */
final class Checks {
  private final Engine engine;
  private final long sizeBytes;
  private final boolean readOnly;

  Checks(Engine engine) {
    this.engine = engine;
    sizeBytes = engine.sizeBytes();
    readOnly = engine.config().fixed().readOnly();
  }

  int pageLength(long page, int bufferBytes) {
    long pageCount = (sizeBytes + PAGE_BYTES - 1) >>> 12;
    if (page < 0 || page >= pageCount) {
      throw new IndexOutOfBoundsException(
          "page " + page + " is outside the store, which has " + pageCount + " pages");
    }
    int length = (int) Math.min(PAGE_BYTES, sizeBytes - page * PAGE_BYTES);
    if (bufferBytes < length) {
      throw new IllegalArgumentException(
          "page " + page + " has " + length + " bytes, but the buffer only " + bufferBytes);
    }
    return length;
  }

  void read(long offsetBytes, ByteBuffer destination, int length) throws IOException {
    range(offsetBytes, length);
    if (destination.isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
  }

  void write(long offsetBytes, long lengthBytes) throws IOException {
    range(offsetBytes, lengthBytes);
    if (readOnly) {
      throw new IOException("the cache is read-only");
    }
  }

  void range(long offsetBytes, long lengthBytes) throws IOException {
    engine.checkOpen();
    if (offsetBytes < 0 || lengthBytes < 0 || lengthBytes > sizeBytes - offsetBytes) {
      throw new IndexOutOfBoundsException(
          lengthBytes
              + " bytes at offset "
              + offsetBytes
              + " are outside the store, which has "
              + sizeBytes
              + " bytes");
    }
  }
}
