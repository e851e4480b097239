package io.pagewell.internal.front;

import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.common.Pages;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;

/** Refuses a request before it can change anything. */
public final class Checks {
  private final Volume volume;
  private final boolean readOnly;

  public Checks(Volume volume) {
    this.volume = volume;
    readOnly = volume.isReadOnly();
  }

  public int pageLength(long page, int bufferBytes) {
    long sizeBytes = volume.sizeBytes();
    long pageCount = Pages.startingFrom(sizeBytes);
    if (page < 0 || page >= pageCount) {
      throw new IndexOutOfBoundsException(
          "page " + page + " is outside the store, which has " + pageCount + " pages");
    }
    int length = (int) Math.min(Pages.BYTES, sizeBytes - page * Pages.BYTES);
    if (bufferBytes < length) {
      throw new IllegalArgumentException(
          "page " + page + " has " + length + " bytes, but the buffer only " + bufferBytes);
    }
    return length;
  }

  public void read(long offsetBytes, ByteBuffer destination, int length) throws IOException {
    range(offsetBytes, length);
    if (destination.isReadOnly()) {
      throw new ReadOnlyBufferException();
    }
  }

  public void write(long offsetBytes, long lengthBytes) throws IOException {
    range(offsetBytes, lengthBytes);
    if (readOnly) {
      throw new IOException("the cache is read-only");
    }
  }

  /** Whether a read or a write would pass. */
  boolean allows(boolean write, long offsetBytes, int length) {
    return offsetBytes >= 0
        && length <= volume.sizeBytes() - offsetBytes
        && !(write && volume.isReadOnly());
  }

  void range(long offsetBytes, long lengthBytes) throws IOException {
    volume.checkOpen();
    long sizeBytes = volume.sizeBytes();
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
