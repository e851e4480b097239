package io.pagewell.internal.os;

import io.pagewell.internal.threads.Relay;
import io.pagewell.internal.threads.Task;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads of one file that hold no thread while they are in flight, over io_uring.
 *
 * <p>One loop starts and ends them all, so reads that come together share a system call. To be
 * woken, it keeps a read of an eventfd, the bell, in flight beside the others.
 */
public final class ReadQueue implements Closeable {
  private static final int ENTRIES = 256;

  /**
   * The reads that start, and that end, in one turn. With fewer, each pays for a call and for
   * notifying the device. With more, they move as one convoy, and the device waits between them.
   */
  private static final int BATCH = 8;

  private static final int BELL = 0;

  /** One may be only the kernel's cancelling what a thread had started when that exits. */
  private static final int MAX_BELL_FAILURES = 8;

  private static final int NOT_STARTED = Integer.MIN_VALUE;
  private static final long PAUSE_NANOS = 1_000_000;
  private static final long IDLE_NANOS = 200_000_000;

  /** It holds the buffer, so that the kernel never writes to memory that has been freed. */
  private static final class Read {
    final long offsetBytes;
    final ByteBuffer buffer;
    final IntConsumer onEnd;

    Read(long offsetBytes, ByteBuffer buffer, IntConsumer onEnd) {
      this.offsetBytes = offsetBytes;
      this.buffer = buffer;
      this.onEnd = onEnd;
    }
  }

  private final Descriptor file;
  private final Descriptor bell;
  private final IoUring ring;
  private final Relay relay = new Relay("pagewell-io-uring", this::run);
  private final Queue<Read> waiting = new ConcurrentLinkedQueue<>();
  private final AtomicBoolean asleep = new AtomicBoolean();
  private final Semaphore stopped = new Semaphore(0);
  private volatile boolean closing;
  private volatile boolean broken;

  // The loop alone uses the rest.
  private final ByteBuffer bellCount = ByteBuffer.allocateDirect(Long.BYTES);
  private final @Nullable Read[] started = new Read[ENTRIES];
  private final IntArrayList freeTags = new IntArrayList(ENTRIES);
  private final IoUring.Listener listener = this::onEnd;
  private boolean listening;
  private int bellFailures;

  private ReadQueue(Descriptor file, Descriptor bell, IoUring ring) {
    this.file = file;
    this.bell = bell;
    this.ring = ring;
    for (int tag = BELL + 1; tag < ENTRIES; tag++) {
      freeTags.push(tag);
    }
  }

  /** Fails where the kernel lacks io_uring or refuses it, as in many containers. */
  public static ReadQueue open(Descriptor file) throws IOException {
    Descriptor bell = Descriptor.eventCounter();
    IoUring ring = null;
    try {
      ring = IoUring.open(ENTRIES);
      ring.submit(false);
      ReadQueue queue = new ReadQueue(file, bell, ring);
      queue.relay.start();
      return queue;
    } catch (IOException | RuntimeException | Error e) {
      try (bell) {
        if (ring != null) {
          ring.close();
        }
      }
      throw e;
    }
  }

  /** False once the kernel has refused the ring for good, after which reads may fail. */
  public boolean isWorking() {
    return !broken;
  }

  /**
   * Starts a read into a direct buffer's remaining space, unless it throws.
   *
   * @param onEnd is called once, on a thread of the queue's, with the bytes read or a negative
   *     number. If it waits, it holds up other reads for a few milliseconds.
   */
  public void start(long offsetBytes, ByteBuffer buffer, IntConsumer onEnd) {
    Read read = new Read(offsetBytes, buffer, onEnd);
    waiting.add(read);
    try {
      if (asleep.get() && asleep.getAndSet(false)) {
        bell.countEvent();
      }
    } catch (Error e) {
      // Out of stack or heap. A caller that sees this reuses the buffer, so the read must be gone.
      asleep.set(true);
      if (waiting.remove(read)) {
        throw e;
      }
    }
  }

  private void run() {
    while (true) {
      if (!relay.runDeferred()) {
        return;
      }
      if (closing && !listening && isIdle()) {
        break;
      }
      try {
        takeTurn();
      } catch (OutOfMemoryError e) {
        // The loop must live, or the reads in flight would never end.
        LockSupport.parkNanos(PAUSE_NANOS);
      }
    }
    relay.stop();
    stopped.release();
  }

  private void takeTurn() {
    prepare();
    if (ring.hasPrepared()) {
      submit(false);
    } else if (!ring.hasEnded()) {
      sleep();
    }
    ring.reap(BATCH, listener);
  }

  private boolean isIdle() {
    return freeTags.size() == ENTRIES - 1 && waiting.isEmpty();
  }

  private void prepare() {
    if (!listening && !closing && !broken) {
      ring.prepareRead(bell.number(), 0, Descriptor.addressOf(bellCount), Long.BYTES, BELL);
      listening = true;
    }
    Read read;
    for (int i = 0; i < BATCH && !freeTags.isEmpty() && (read = waiting.poll()) != null; i++) {
      int tag = freeTags.popInt();
      started[tag] = read;
      long address = Descriptor.addressOf(read.buffer);
      ring.prepareRead(file.number(), read.offsetBytes, address, read.buffer.remaining(), tag);
    }
  }

  private void sleep() {
    // First asleep, then the last look: a caller adds its read first, and then looks here.
    asleep.set(true);
    if (broken || !listening) {
      LockSupport.parkNanos(isIdle() && !closing ? IDLE_NANOS : PAUSE_NANOS);
    } else if (waiting.isEmpty() || freeTags.isEmpty()) {
      submit(true);
    }
    asleep.set(false);
  }

  private void submit(boolean awaitOne) {
    try {
      ring.submit(awaitOne);
    } catch (ErrnoException e) {
      // Reads in flight end without our calling, and later ones fail here.
      broken |= !e.is(ErrnoException.EAGAIN, ErrnoException.EBUSY);
      ring.takeBack(NOT_STARTED, listener);
      LockSupport.parkNanos(PAUSE_NANOS);
    }
  }

  private void onEnd(int tag, int result) {
    if (tag == BELL) {
      listening = false;
      bellFailures = result < 0 ? bellFailures + 1 : 0;
      broken |= bellFailures > MAX_BELL_FAILURES;
      return;
    }
    Read read = Objects.requireNonNull(started[tag]);
    relay.defer(
        new Task() {
          @Override
          public void run() {
            read.onEnd.accept(result);
          }
        });
    started[tag] = null;
    freeTags.push(tag);
  }

  /** Waits for the reads in flight. To be called once, after the last start has returned. */
  @Override
  public void close() throws IOException {
    closing = true;
    bell.countEvent();
    stopped.acquireUninterruptibly();
    try (bell) {
      ring.close();
    }
  }
}
