package io.pagewell.internal.device;

import java.nio.ByteBuffer;
import java.util.function.IntConsumer;

/** A device that can have a read in flight without a thread that waits for it. */
public interface StartsReads {
  /** Whether {@link #startRead} may be called for this length. It never waits for the device. */
  boolean canStartRead(int lengthBytes);

  /**
   * Starts to fill the buffer's remaining space, under the rules of the device's {@code read}.
   *
   * @param onEnd is called once, on a thread of the device's, with the bytes read or a negative
   *     number. If that is not all, the cache reads again in the usual way, which gives the error.
   *     It may wait, even for other reads of this device.
   */
  void startRead(long offsetBytes, ByteBuffer destination, IntConsumer onEnd);
}
