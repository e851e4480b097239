package io.pagewell;

import io.pagewell.internal.engine.directory.Pin;
import java.nio.ByteOrder;
import java.util.Objects;

/**
 * One page, read in place, as it was when {@link BlockCache#view} was called. A write to the page
 * goes to a copy and does not show here. Once the view or its cache is closed, reading is an {@link
 * IllegalStateException}.
 *
 * <p>It gives out no {@code ByteBuffer}, because nothing could stop that from being used after the
 * frame has gone to another page.
 */
public final class PageView implements AutoCloseable {
  private static final boolean SWAP = ByteOrder.nativeOrder() != ByteOrder.BIG_ENDIAN;

  private final Pin pin;
  private final int lengthBytes;

  PageView(Pin pin, int lengthBytes) {
    this.pin = pin;
    this.lengthBytes = lengthBytes;
  }

  /** {@link BlockCache#PAGE_BYTES}, or less for a short last page. */
  public int lengthBytes() {
    return lengthBytes;
  }

  /** The byte at an index of the page. */
  public byte getByte(int index) {
    return (byte) number(index, Byte.BYTES);
  }

  /** Four bytes, big-endian. */
  public int getInt(int index) {
    int value = (int) number(index, Integer.BYTES);
    return SWAP ? Integer.reverseBytes(value) : value;
  }

  /** Eight bytes, big-endian. */
  public long getLong(int index) {
    long value = number(index, Long.BYTES);
    return SWAP ? Long.reverseBytes(value) : value;
  }

  /** Copies part of the page into an array. */
  public void get(int index, byte[] destination, int destinationIndex, int length) {
    Objects.checkFromIndexSize(index, length, lengthBytes);
    pin.copyOut(index, destination, destinationIndex, length);
  }

  private long number(int index, int length) {
    return pin.getNumber(Objects.checkFromIndexSize(index, length, lengthBytes), length);
  }

  /** Lets the page go. A second call does nothing. */
  @Override
  public void close() {
    pin.release();
  }
}
