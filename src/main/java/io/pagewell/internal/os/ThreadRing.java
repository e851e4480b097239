package io.pagewell.internal.os;

import java.io.IOException;
import java.lang.System.Logger.Level;
import java.lang.invoke.VarHandle;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * An io_uring that an event loop drives, so that the transfers it starts need no other thread.
 *
 * <p>While a thread has one, what it starts on a local device is only prepared here. So it must
 * call {@link #turn} often, sleep only after a yes from {@link #prepareToSleep}, and never wait for
 * a transfer in any other way. Only that thread may call these methods.
 */
public final class ThreadRing implements AutoCloseable {
  private static final long PAUSE_NANOS = 1_000_000;
  private static final ThreadLocal<@Nullable ThreadRing> OF_THIS_THREAD = new ThreadLocal<>();

  /** Spares other threads the entry that a look at a thread-local leaves behind. */
  private static volatile boolean everAttached;

  private final IoUring ring;
  private boolean closed;

  private ThreadRing(IoUring ring) {
    this.ring = ring;
  }

  /**
   * Gives the calling thread a ring, which it must close before it ends.
   *
   * @param eventFd an eventfd that wakes the thread. The kernel counts an event on it when a
   *     transfer ends, but not between {@link #stopSignalling} and {@link #prepareToSleep}.
   * @return null where io_uring is missing, refused or switched off
   */
  public static @Nullable ThreadRing attach(int eventFd) {
    if (!Libc.IS_SUPPORTED) {
      return null;
    }
    if (OF_THIS_THREAD.get() != null) {
      throw new IllegalStateException("this thread has a ring already");
    }
    IoUring ring = null;
    ThreadRing attached = null;
    try {
      ring = IoUring.open(true);
      ring.signal(eventFd);
      OF_THIS_THREAD.set(new ThreadRing(ring));
      attached = OF_THIS_THREAD.get();
      everAttached = true;
    } catch (IOException e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "no io_uring: " + e.getMessage());
    } finally {
      if (attached == null && ring != null) {
        ring.close();
      }
    }
    return attached;
  }

  /** The calling thread's ring, if it has one that works and has room for an operation. */
  public static @Nullable ThreadRing withRoom() {
    ThreadRing own = everAttached ? OF_THIS_THREAD.get() : null;
    return own == null || own.ring.isFull() || own.ring.isBroken() ? null : own;
  }

  /** Has the next {@link #turn} start an operation. The ring must come from {@link #withRoom}. */
  public void prepare(RingOperation operation) {
    ring.noteFile(operation.fd);
    ring.prepare(operation);
  }

  /**
   * Starts what is prepared and ends what has completed, without waiting. It makes a system call
   * only if there is something to start or to collect.
   *
   * @return whether it started or ended anything
   */
  public boolean turn() {
    if (ring.inFlight() == 0) {
      return false;
    }
    boolean starts = ring.hasPrepared();
    if (starts || ring.hasNearlyEnded()) {
      ring.submit(false);
    }
    boolean ends = ring.reap(IoUring.ENTRIES) > 0;
    if (ends && ring.hasPrepared()) {
      ring.submit(false);
    }
    return starts || ends;
  }

  /** The transfers that are prepared or started, and have not ended. */
  public int inFlight() {
    return ring.inFlight();
  }

  /** Leaves the eventfd alone from now on, while the thread is awake. It makes no system call. */
  public void stopSignalling() {
    if (!closed) {
      ring.setSignalling(false);
    }
  }

  /**
   * Has the eventfd signalled again. It makes no system call.
   *
   * @return false if {@link #turn} has work that no signal will announce, so that the thread must
   *     not sleep yet
   */
  public boolean prepareToSleep() {
    if (closed) {
      return true;
    }
    // First the flag, then the last look. The kernel posts an end first, and then reads the flag.
    ring.setSignalling(true);
    VarHandle.fullFence();
    return !ring.hasPrepared() && !ring.hasEnded() && !ring.hasNearlyEnded();
  }

  /** Detaches the ring and waits for what is in flight. What those ends start goes elsewhere. */
  @Override
  public void close() {
    if (closed) {
      return;
    }
    closed = true;
    OF_THIS_THREAD.remove();
    while (ring.inFlight() > 0) {
      if (!ring.submit(true)) {
        LockSupport.parkNanos(PAUSE_NANOS);
      }
      ring.reap(IoUring.ENTRIES);
    }
    ring.close();
  }
}
