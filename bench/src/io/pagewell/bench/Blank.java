package io.pagewell.bench;

import io.pagewell.device.BlockDevice;
import io.pagewell.device.Extent;
import java.nio.ByteBuffer;

/** A store that takes no time and keeps nothing. */
record Blank(long sizeBytes) implements BlockDevice {
  @Override
  public int read(long offsetBytes, ByteBuffer destination) {
    return destination.remaining();
  }

  @Override
  public int write(long offsetBytes, ByteBuffer source) {
    return source.remaining();
  }

  @Override
  public void sync() {}

  @Override
  public boolean tryTrim(long offsetBytes, long lengthBytes) {
    return true;
  }

  @Override
  public Extent extentAt(long offsetBytes, long maxLengthBytes) {
    return new Extent(maxLengthBytes, true);
  }
}
