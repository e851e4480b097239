package io.pagewell.internal.os;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One system call for a {@link ThreadRing} or a {@link RingLoop} to make without waiting. */
public abstract class RingOperation {
  /** The calls, with their numbers in {@code linux/io_uring.h}. */
  public enum Code {
    READ(22),
    WRITE(23),
    DATA_SYNC(3);

    final byte number;

    Code(int number) {
      this.number = (byte) number;
    }
  }

  protected final Code code;
  protected final long offsetBytes;
  protected final int lengthBytes;
  final int fd;
  final boolean needsWorker;
  final long address;

  /** Held so that the kernel never touches memory that has been freed. */
  @SuppressWarnings("unused")
  private final ByteBuffer buffer;

  /** Links the operations that a ring takes back from the kernel. */
  @Nullable RingOperation next;

  /** The call covers the start of a direct buffer's remaining space. A sync covers the file. */
  protected RingOperation(
      Code code, Descriptor file, long offsetBytes, ByteBuffer buffer, int lengthBytes) {
    boolean sync = code == Code.DATA_SYNC;
    this.code = code;
    this.buffer = buffer;
    this.offsetBytes = sync ? 0 : offsetBytes;
    this.lengthBytes = sync ? 0 : lengthBytes;
    address = sync ? 0 : Descriptor.addressOf(buffer);
    fd = file.number();
    needsWorker = file.needsWorker();
  }

  /**
   * Called once, on the thread that drives the ring. It must not wait, but may start operations.
   *
   * @param result what the call returned, or an errno negated. The errno is {@code ECANCELED} if
   *     the call was never made.
   */
  protected abstract void onEnd(int result);
}
