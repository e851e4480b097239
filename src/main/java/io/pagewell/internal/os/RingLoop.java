package io.pagewell.internal.os;

import static io.pagewell.internal.os.ErrnoException.ECANCELED;

import io.pagewell.internal.threads.Relay;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;

/**
 * An io_uring with a thread of its own, on which any thread may start operations.
 *
 * <p>One loop starts and ends them all, so those that come together share a system call. To be
 * woken, it keeps a read of an eventfd, the bell, in flight beside the others. It runs on a {@link
 * Relay}, so the end of an operation may defer a task that waits.
 */
public final class RingLoop implements Closeable {
  /**
   * The operations that start, and that end, in one turn. With fewer, each pays for a call and for
   * notifying the device. With more, they move as one convoy, and the device waits between them.
   */
  private static final int BATCH = 8;

  /** After this many in a row, the kernel is taken to refuse the bell's read for good. */
  private static final int MAX_BELL_FAILURES = 8;

  private static final long PAUSE_NANOS = 1_000_000;
  private static final long IDLE_NANOS = 200_000_000;

  private final Descriptor bell;
  private final IoUring ring;
  private final Relay relay = new Relay("pagewell-io-uring", this::run);
  private final Queue<RingOperation> waiting = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean asleep = new AtomicBoolean();
  private final Semaphore stopped = new Semaphore(0);
  private volatile boolean closing;
  private volatile int bellFailures;

  // The loop alone uses the rest.
  private final RingOperation bellRead;
  private boolean listening;

  private RingLoop(Descriptor bell, IoUring ring) {
    this.bell = bell;
    this.ring = ring;
    bellRead =
        new RingOperation(
            RingOperation.Code.READ, bell, 0, ByteBuffer.allocateDirect(Long.BYTES), Long.BYTES) {
          @Override
          protected void onEnd(int result) {
            listening = false;
            // It is cancelled when its thread exits, or while the kernel is short of memory.
            int failures = bellFailures;
            bellFailures = result < 0 && result != -ECANCELED ? failures + 1 : 0;
          }
        };
  }

  /** Fails where io_uring is missing, refused or switched off, or a thread cannot be started. */
  public static RingLoop open() throws IOException {
    IoUring ring = IoUring.open(false);
    Descriptor bell = null;
    try {
      bell = Descriptor.eventCounter();
      RingLoop loop = new RingLoop(bell, ring);
      loop.relay.start();
      return loop;
    } catch (IOException | RuntimeException | Error e) {
      ring.close();
      if (bell != null) {
        bell.close();
      }
      throw e;
    }
  }

  /** False once the kernel has refused the ring for good. */
  public boolean isWorking() {
    return !ring.isBroken() && bellFailures <= MAX_BELL_FAILURES;
  }

  /** Starts an operation, unless it returns false or throws. It never waits. */
  public boolean tryStart(RingOperation operation) {
    if (!isWorking()) {
      return false;
    }
    waiting.add(operation);
    try {
      if (asleep.get() && asleep.getAndSet(false)) {
        bell.countEvent();
      }
    } catch (Error e) {
      // Out of stack or heap. A caller that sees this reuses the buffer, so it must not be queued.
      asleep.set(true);
      if (waiting.remove(operation)) {
        throw e;
      }
    }
    return true;
  }

  private void run() {
    while (true) {
      if (!relay.runDeferred()) {
        return;
      }
      if (closing && isIdle()) {
        break;
      }
      takeTurn();
    }
    relay.stop();
    stopped.release();
  }

  private void takeTurn() {
    boolean tookAny = prepare();
    if (ring.hasPrepared() || ring.hasNearlyEnded()) {
      submit(false);
    } else if (!tookAny && !ring.hasEnded()) {
      sleep();
    }
    ring.reap(BATCH);
  }

  private boolean isIdle() {
    return ring.inFlight() == 0 && waiting.isEmpty();
  }

  private boolean prepare() {
    boolean working = isWorking();
    if (!listening && !closing && working && ring.tryMakeRoom()) {
      ring.prepare(bellRead);
      listening = true;
    }
    int count = 0;
    for (RingOperation next;
        count < BATCH && ring.tryMakeRoom() && (next = waiting.poll()) != null; ) {
      count++;
      if (working) {
        ring.noteFile(next.fd);
        ring.prepare(next);
      } else {
        ring.end(next, -ECANCELED);
      }
    }
    return count > 0;
  }

  private void sleep() {
    // First asleep, then the last look. A caller queues first, and then looks whether we sleep.
    asleep.set(true);
    if (relay.hasDeferred()) {
      LockSupport.parkNanos(Relay.RETRY_NANOS);
    } else if (!isWorking() || !listening) {
      LockSupport.parkNanos(isIdle() && !closing ? IDLE_NANOS : PAUSE_NANOS);
    } else if (waiting.isEmpty() || ring.isFull()) {
      submit(true);
    }
    asleep.set(false);
  }

  private void submit(boolean awaitOne) {
    if (!ring.submit(awaitOne)) {
      LockSupport.parkNanos(PAUSE_NANOS);
    }
  }

  /**
   * Waits for the operations in flight and for the threads. To be called once, after the last start
   * has returned. A deferred task may call it, since the relay then moves the loop to another
   * thread; the end of an operation may not.
   */
  @Override
  public void close() throws IOException {
    closing = true;
    bell.countEvent();
    stopped.acquireUninterruptibly();
    relay.awaitThreads();
    ring.close();
    bell.close();
  }
}
