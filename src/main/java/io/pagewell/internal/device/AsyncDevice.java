package io.pagewell.internal.device;

import io.pagewell.device.BlockDevice;

/**
 * A device that can start a transfer and report its end, with no thread that waits for it. The
 * blocking methods remain for a lone caller, and for whatever {@link #tryStart} declines. All the
 * rules of {@link BlockDevice} hold for both kinds of call, in any mixture.
 */
public interface AsyncDevice extends BlockDevice {
  /**
   * Starts a transfer. It never waits for the device, so an event loop may call it.
   *
   * @return true if the transfer's {@code end} will be called. After false, or if this throws, it
   *     will not be, and the device has not kept the buffer.
   */
  boolean tryStart(Transfer transfer);
}
