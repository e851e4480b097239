package io.pagewell.internal.device;

import io.pagewell.internal.os.RingLoop;
import io.pagewell.internal.os.RingOperation;
import io.pagewell.internal.os.ThreadRing;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The io_uring of all open files on one file system, or of one raw device. It is made when it is
 * first needed, and ends with the last of them.
 *
 * <p>One ring for the process would need fewer threads still. But the kernel may make the thread
 * that starts an operation wait, such as for a file system's own metadata, and a disk that hangs
 * would then hold up all others. For the same reason, an event loop's own ring is used only while
 * there is no other file system for it to serve.
 */
final class SharedRing {
  /** A want of threads, descriptors or memory may pass, so a refusal is not for good. */
  private static final long RETRY_NANOS = 10_000_000_000L;

  /** By the kernel's number for the disk. Its lock also guards each ring's {@link #users}. */
  private static final Map<Long, SharedRing> IN_USE = new HashMap<>();

  private static volatile boolean hasSeveralDisks;

  private final Long disk;
  private int users;

  private volatile @Nullable RingLoop loop;
  private volatile long nextTryNanos;
  private boolean closed;

  private SharedRing(Long disk) {
    this.disk = disk;
  }

  /** {@link #release} must follow, once. */
  static SharedRing acquire(long disk) {
    synchronized (IN_USE) {
      SharedRing ring = IN_USE.computeIfAbsent(disk, SharedRing::new);
      ring.users++;
      ring.nextTryNanos = System.nanoTime();
      hasSeveralDisks = IN_USE.size() > 1;
      return ring;
    }
  }

  boolean hasOneUser() {
    synchronized (IN_USE) {
      return users == 1;
    }
  }

  /** Whether {@link #tryStart} is likely to succeed on this thread. */
  boolean isAvailable() {
    if (callersRing() != null) {
      return true;
    }
    RingLoop own = loop();
    return own != null && own.isWorking();
  }

  boolean tryStart(RingOperation operation) {
    ThreadRing callers = callersRing();
    if (callers != null) {
      callers.prepare(operation);
      return true;
    }
    RingLoop own = loop();
    return own != null && own.tryStart(operation);
  }

  private static @Nullable ThreadRing callersRing() {
    return hasSeveralDisks ? null : ThreadRing.withRoom();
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

  /** The caller must have no operation in flight. The last one waits for the ring's threads. */
  void release() throws IOException {
    synchronized (IN_USE) {
      if (--users > 0) {
        return;
      }
      IN_USE.remove(disk);
      hasSeveralDisks = IN_USE.size() > 1;
    }
    RingLoop own;
    synchronized (this) {
      own = loop;
      closed = true;
    }
    if (own != null) {
      own.close();
    }
  }
}
