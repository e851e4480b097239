package io.pagewell.device;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * A backing store.
 *
 * <p>The cache calls these methods from several threads at once, but never has two transfers in
 * flight on one page. Every range that it reads, writes, zeroes or trims starts on a 4 KiB boundary
 * and ends on one or at the end of the device, except when it goes on after a short transfer.
 * Buffers are direct and aligned to 4 KiB, and must not be kept after the call.
 *
 * <p>A call may come on an application's thread, and that thread may be interrupted. An interrupt
 * closes a {@link java.nio.channels.FileChannel} for all its users, so avoid those here.
 */
public interface BlockDevice extends Closeable {
  /** The size, which only {@link #setSize} may change. */
  long sizeBytes();

  /**
   * Grows or shrinks the device. New space reads as zeroes, and the next {@link #sync} makes the
   * size durable. The cache makes one such call at a time, and meanwhile has no write in flight on
   * the last page of the smaller size, nor any transfer beyond it. After a failure, the size is as
   * it was.
   *
   * <p>A device that others enlarge, such as a raw or a remote one, accepts a larger size once it
   * has that much room. Its new space holds whatever they put there, but the cache may zero the
   * rest of a short last page.
   *
   * @throws IOException if the device cannot have this size, which is the default
   */
  default void setSize(long sizeBytes) throws IOException {
    throw new IOException("this backing store cannot change its size");
  }

  /**
   * Reads into the buffer's remaining space, starting at its position.
   *
   * @return the bytes read, at least one; the cache asks again for any rest
   */
  int read(long offsetBytes, ByteBuffer destination) throws IOException;

  /**
   * Writes the buffer's remaining bytes, starting at its position. They need not be durable until
   * {@link #sync}.
   *
   * @return the bytes written, at least one; the cache calls again with any rest
   * @throws DeviceFullException if there is no space
   */
  int write(long offsetBytes, ByteBuffer source) throws IOException;

  /**
   * Writes all of the buffer's remaining bytes and puts them on stable storage, if the device can
   * do so without a whole {@link #sync}. It says nothing of other writes. After a failure, the
   * range holds old data or new.
   *
   * @return false, with nothing changed, to have the cache write and sync instead
   * @throws DeviceFullException if there is no space
   */
  default boolean tryWriteDurable(long offsetBytes, ByteBuffer source) throws IOException {
    return false;
  }

  /**
   * Puts every completed write, zeroing and trim on stable storage. After a failure, the cache
   * assumes that all of them since the last successful sync may be lost, unless {@link
   * #keepsUnsyncedChanges}.
   */
  void sync() throws IOException;

  /**
   * Whether a failed {@link #sync} loses nothing, so that the next one to succeed covers all that
   * it would have. This is not so for a file on Linux.
   */
  default boolean keepsUnsyncedChanges() {
    return false;
  }

  /**
   * Zeroes a range without transferring data, if the device can.
   *
   * @param keepAllocated whether the range must keep its space, which rules out a hole
   * @return false, with nothing changed, to have the cache write the zeroes itself
   */
  default boolean tryZero(long offsetBytes, long lengthBytes, boolean keepAllocated)
      throws IOException {
    return false;
  }

  /**
   * Gives up a range's space, if the device can. Its content is then the device's choice, so a
   * device that cannot may return true and do nothing.
   *
   * @return false, with nothing changed, to have the cache zero the range instead
   */
  default boolean tryTrim(long offsetBytes, long lengthBytes) throws IOException {
    return false;
  }

  /**
   * The stretch of data or of hole that starts at an offset, which may be unaligned. Calling a hole
   * data is always safe.
   *
   * @return an extent of 1 to {@code maxLengthBytes} bytes
   */
  default Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException {
    return new Extent(maxLengthBytes, false);
  }

  /** Whether the device refuses writes. A cache over it then does too. */
  default boolean isReadOnly() {
    return false;
  }

  /** Whether transfers avoid the kernel's page cache. It is only reported, in the statistics. */
  default boolean isDirect() {
    return false;
  }

  /** Called once, when no other call is in flight. */
  @Override
  default void close() throws IOException {}
}
