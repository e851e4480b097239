package io.pagewell.internal.device;

import io.pagewell.internal.os.RingLoop;
import io.pagewell.internal.os.RingOperation;
import io.pagewell.internal.os.ThreadRing;
import java.io.Closeable;
import java.io.IOException;
import java.lang.System.Logger.Level;
import org.jspecify.annotations.Nullable;

/**
 * Finds an io_uring for a device's operation: the calling thread's, or else the device's own, which
 * is made when it is first needed.
 */
final class LazyRing implements Closeable {
  /** A want of threads, descriptors or memory may pass, so a refusal is not for good. */
  private static final long RETRY_NANOS = 10_000_000_000L;

  private volatile @Nullable RingLoop loop;
  private volatile long nextTryNanos = System.nanoTime();
  private boolean closed;

  /** Whether {@link #tryStart} is likely to succeed on this thread. */
  boolean isAvailable() {
    if (ThreadRing.withRoom() != null) {
      return true;
    }
    RingLoop own = loop();
    return own != null && own.isWorking();
  }

  boolean tryStart(RingOperation operation) {
    ThreadRing callers = ThreadRing.withRoom();
    if (callers != null) {
      callers.prepare(operation);
      return true;
    }
    RingLoop own = loop();
    return own != null && own.tryStart(operation);
  }

  private @Nullable RingLoop loop() {
    return loop != null || System.nanoTime() - nextTryNanos < 0 ? loop : open();
  }

  private synchronized @Nullable RingLoop open() {
    if (loop == null && !closed && System.nanoTime() - nextTryNanos >= 0) {
      try {
        loop = RingLoop.open();
      } catch (IOException | OutOfMemoryError e) {
        nextTryNanos = System.nanoTime() + RETRY_NANOS;
        System.getLogger("io.pagewell").log(Level.DEBUG, "no io_uring: " + e.getMessage());
      }
    }
    return loop;
  }

  @Override
  public void close() throws IOException {
    RingLoop own;
    synchronized (this) {
      own = closed ? null : loop;
      closed = true;
    }
    if (own != null) {
      own.close();
    }
  }
}
