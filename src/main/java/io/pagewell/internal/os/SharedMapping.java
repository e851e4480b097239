package io.pagewell.internal.os;

import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Objects;

/** A part of a file that another process maps too. It outlives the file's descriptor. */
public final class SharedMapping implements AutoCloseable {
  /** A file of huge pages can be mapped only in whole pages, and this is the largest usual size. */
  private static final long ALIGNMENT_BYTES = 1L << 30;

  private static final int PROT_READ_WRITE = 0x3;
  private static final int MAP_SHARED_NORESERVE = 0x1 | 0x4000;

  private final Libc libc;
  private final long base;
  private final long mappedBytes;
  private final long address;
  private final long sizeBytes;
  private boolean closed;

  /** Fails unless the file has all of the range, since touching what it lacks is a fault. */
  public SharedMapping(Handle file, long offsetBytes, long sizeBytes) throws IOException {
    long fileBytes = file.fileBytes();
    if (offsetBytes < 0 || sizeBytes <= 0 || sizeBytes > fileBytes - offsetBytes) {
      throw new IOException(
          "cannot map %d bytes at offset %d of a file of %d bytes"
              .formatted(sizeBytes, offsetBytes, fileBytes));
    }
    long start = offsetBytes & -ALIGNMENT_BYTES;
    long span = (offsetBytes - start + sizeBytes + ALIGNMENT_BYTES - 1) & -ALIGNMENT_BYTES;
    this.sizeBytes = sizeBytes;
    libc = file.ipc.libc;
    mappedBytes = Math.min(span, fileBytes - start);
    base = libc.call(() -> map(file, start));
    address = base + offsetBytes - start;
  }

  private long map(Handle file, long start) {
    return libc.calls
        .mmap(null, mappedBytes, PROT_READ_WRITE, MAP_SHARED_NORESERVE, file.number(), start)
        .address();
  }

  /** A little-endian view of a part. Touching it after {@link #close} crashes the process. */
  public ByteBuffer buffer(long offsetBytes, int lengthBytes) {
    Objects.checkFromIndexSize(offsetBytes, lengthBytes, sizeBytes);
    return MemoryIO.getInstance()
        .newDirectByteBuffer(address + offsetBytes, lengthBytes)
        .order(ByteOrder.LITTLE_ENDIAN);
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      libc.calls.munmap(base, mappedBytes);
    }
  }
}
