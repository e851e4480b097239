package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Puts requests on the wire without waiting. A thread that finds the wire free sends all that is
 * queued, in one gathering write. What the socket has no room for is the <i>backlog</i>, which the
 * reader sends when there is room again.
 */
final class RequestWriter {
  private static final int BATCH_REQUESTS = 64;

  /** A request's time starts with its batch, so a batch is little more than one large write. */
  private static final int BATCH_BYTES = 1 << 20;

  /** After so many batches, a caller leaves the requests of others to the reader. */
  private static final int BATCHES_PER_TURN = 4;

  private final Exchanges exchanges;
  private final Timeouts timeouts;
  private final Consumer<Throwable> onFailure;

  // The monitor guards these three.
  private final CallQueue queue = new CallQueue();
  private volatile boolean queued;
  private boolean accepting;

  /** The right to write, which guards the rest. It is no lock, since waiting for one allocates. */
  private final AtomicBoolean writing = new AtomicBoolean();

  private final Exchange[] batch = new Exchange[BATCH_REQUESTS];
  private final ByteBuffer[] buffers = new ByteBuffer[2 * BATCH_REQUESTS];
  private int batchSize;
  private int batchSent;
  private int bufferCount;
  private int buffersSent;
  private volatile boolean backlog;

  /** Null when nothing more can be written. */
  private volatile @Nullable Wire wire;

  RequestWriter(Exchanges exchanges, Timeouts timeouts, Consumer<Throwable> onFailure) {
    this.exchanges = exchanges;
    this.timeouts = timeouts;
    this.onFailure = onFailure;
  }

  synchronized void attach(Wire newWire) {
    wire = newWire;
    backlog = false;
    accepting = true;
  }

  /** Queues a call for {@link #pump}, unless the connection has stopped. */
  synchronized boolean tryAdd(Call call) {
    if (accepting) {
      queue.add(call);
      queued = true;
    }
    return accepting;
  }

  private synchronized @Nullable Call poll() {
    Call call = queue.poll();
    queued = !queue.isEmpty();
    return call;
  }

  /**
   * Sends what is queued. Whoever gives up the right to write looks at the queue once more, so a
   * thread that does not get it can just leave.
   *
   * @return false if it has left a backlog, which the reader must be told of
   */
  boolean pump() {
    for (int turn = 1; queued && !backlog && !exchanges.isFull(); turn++) {
      if (!writing.compareAndSet(false, true)) {
        break;
      }
      if (!writeAndRelease(turn == BATCHES_PER_TURN)) {
        return false;
      }
    }
    return true;
  }

  /** Whether the reader should call {@link #resume} when the socket has room. */
  boolean wantsRoom() {
    Wire current = wire;
    return current != null && (backlog || current.owesBytes());
  }

  void resume() {
    acquire();
    writeAndRelease(false);
  }

  /** For the reader: whether the wire has all of a request, whose sender may not have said so. */
  boolean confirmSent(Exchange exchange) {
    while (!exchange.sent && writing.get()) {
      letWriterRun();
    }
    return exchange.sent;
  }

  private void acquire() {
    while (!writing.compareAndSet(false, true)) {
      letWriterRun();
    }
  }

  /** The writer never waits for the server, so at worst it has lost its processor to us. */
  @SuppressWarnings("ThreadPriorityCheck") // Only speed depends on the scheduler here.
  private static void letWriterRun() {
    Thread.yield();
  }

  /** Returns false if there is a backlog now. */
  private boolean writeAndRelease(boolean lastTurn) {
    boolean done = false;
    try {
      Wire current = wire;
      done = current != null && writeBatch(current) && !(lastTurn && queued);
    } catch (IOException e) {
      wire = null;
      onFailure.accept(e);
    } catch (RuntimeException | Error e) {
      onFailure.accept(e);
    } finally {
      backlog = !done;
      writing.set(false);
    }
    return done;
  }

  private boolean writeBatch(Wire current) throws IOException {
    if (batchSent == batchSize) {
      fillBatch(current.socket().writtenBytes());
    }
    try {
      return current.write(buffers, buffersSent, bufferCount - buffersSent);
    } finally {
      noteProgress();
    }
  }

  private void fillBatch(long writtenBytes) {
    clearBatch();
    long now = timeouts.now();
    for (long bytes = 0; batchSize < BATCH_REQUESTS && bytes < BATCH_BYTES; ) {
      Call call = queued && !exchanges.isFull() ? poll() : null;
      if (call == null) {
        return;
      }
      Exchange exchange = exchanges.begin(call, now, writtenBytes);
      batch[batchSize++] = exchange;
      buffers[bufferCount++] = exchange.header;
      if (call.command.type() == Nbd.CMD_WRITE) {
        buffers[bufferCount++] = call.cursor.clear();
        bytes += call.command.lengthBytes();
      }
    }
  }

  /** A request has been sent if the next one's header is the first buffer with bytes left. */
  @SuppressWarnings("ReferenceEquality") // The headers mark where the requests begin.
  private void noteProgress() {
    while (buffersSent < bufferCount && !buffers[buffersSent].hasRemaining()) {
      buffersSent++;
      boolean last = batchSent + 1 == batchSize;
      if (last ? buffersSent == bufferCount : buffers[buffersSent] == batch[batchSent + 1].header) {
        batch[batchSent++].sent = true;
      }
    }
  }

  private void clearBatch() {
    Arrays.fill(buffers, 0, bufferCount, Command.NO_DATA);
    batchSize = 0;
    batchSent = 0;
    bufferCount = 0;
    buffersSent = 0;
  }

  /**
   * For the reader: takes no more calls, and moves those that the wire does not have in full to a
   * queue. The server will never get the whole of them, so no answer will come.
   *
   * @return whether a request was cut short, so that any more bytes would be taken for its rest
   */
  boolean stop(CallQueue unsent) {
    synchronized (this) {
      accepting = false;
    }
    acquire();
    boolean torn = batchSent < batchSize && batch[batchSent].header.position() > 0;
    for (int i = batchSent; i < batchSize; i++) {
      Call call = batch[i].call;
      if (call != null) {
        unsent.add(call);
      }
      exchanges.end(batch[i]);
    }
    clearBatch();
    for (Call call; (call = poll()) != null; ) {
      unsent.add(call);
    }
    writing.set(false);
    return torn;
  }

  /** For the reader, after {@link #stop}: leaves the wire to the caller. */
  void detach() {
    acquire();
    wire = null;
    writing.set(false);
  }
}
