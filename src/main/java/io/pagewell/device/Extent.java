package io.pagewell.device;

/**
 * A stretch of a device.
 *
 * @param lengthBytes its length, at least 1
 * @param hole whether it has no space allocated and reads as zeroes
 */
public record Extent(long lengthBytes, boolean hole) {
  public Extent {
    if (lengthBytes < 1) {
      throw new IllegalArgumentException("an extent has at least 1 byte, not " + lengthBytes);
    }
  }
}
