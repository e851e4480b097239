package io.pagewell.bench;

import io.pagewell.device.BlockDevice;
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
}
