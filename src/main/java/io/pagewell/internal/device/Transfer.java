package io.pagewell.internal.device;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One call to an {@link AsyncDevice}. Nothing here changes between its start and its end. */
public interface Transfer {
  /** Each kind stands for the {@code BlockDevice} method of that name. */
  enum Kind {
    READ,
    WRITE,
    /** A device without {@code tryWriteDurable} ends this at once, with a count of 0. */
    WRITE_DURABLE,
    SYNC
  }

  Kind kind();

  long offsetBytes();

  /**
   * Direct, and from index 0 to its limit. It is aligned to 4 KiB unless an earlier transfer was
   * short. For a sync it is empty.
   */
  ByteBuffer buffer();

  /**
   * Called exactly once, on any thread, perhaps before {@code tryStart} returns. It never throws
   * and does not wait, but it may start other transfers, so the device must hold no lock.
   * Afterwards the device must not touch the buffer, nor ask this object anything: it may be used
   * again.
   *
   * @param countBytes the bytes transferred, which may be fewer than asked for; 0 for a sync
   * @param failure what the blocking method would have thrown, or null
   */
  void end(int countBytes, @Nullable Throwable failure);

  /**
   * In place of {@link #end}, for a read or a write that the device finds it cannot finish without
   * waiting, or for any kind that never began. The cache then makes the blocking call.
   */
  void handBack();
}
