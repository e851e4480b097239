package io.pagewell.testing;

import io.pagewell.device.BlockDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** A sparse device of any size, on the heap. Pages of zeroes take no space. */
public class MemoryDevice implements BlockDevice {
  private static final int PAGE = 4096;
  private static final byte[] ZEROES = new byte[PAGE];

  private volatile long sizeBytes;
  private final Map<Long, byte[]> pages = new ConcurrentHashMap<>();

  public MemoryDevice(long sizeBytes) {
    this.sizeBytes = sizeBytes;
  }

  @Override
  public long sizeBytes() {
    return sizeBytes;
  }

  @Override
  public void setSize(long newSizeBytes) throws IOException {
    pages.keySet().removeIf(page -> page * PAGE >= newSizeBytes);
    byte[] last = pages.get(newSizeBytes / PAGE);
    if (last != null) {
      Arrays.fill(last, (int) (newSizeBytes % PAGE), PAGE, (byte) 0);
    }
    sizeBytes = newSizeBytes;
  }

  @Override
  public int read(long offsetBytes, ByteBuffer destination) throws IOException {
    int length = destination.remaining();
    for (long page = offsetBytes / PAGE; destination.hasRemaining(); page++) {
      destination.put(page(page), 0, Math.min(PAGE, destination.remaining()));
    }
    return length;
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) throws IOException {
    int length = source.remaining();
    for (long page = offsetBytes / PAGE; source.hasRemaining(); page++) {
      byte[] content = new byte[PAGE];
      source.get(content, 0, Math.min(PAGE, source.remaining()));
      pages.compute(page, (key, old) -> Arrays.equals(content, ZEROES) ? null : content);
    }
    return length;
  }

  @Override
  public boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    pages.keySet().removeIf(p -> p * PAGE >= offsetBytes && p * PAGE < offsetBytes + lengthBytes);
    return true;
  }

  @Override
  public void sync() throws IOException {}

  /** What the device holds of a page. */
  public byte[] page(long page) {
    return pages.getOrDefault(page, ZEROES);
  }
}
