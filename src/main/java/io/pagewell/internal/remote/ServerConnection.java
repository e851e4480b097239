package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * The transmission phase of one connection after another. Any thread may send. One thread, the
 * <i>reader</i>, takes the replies, sends the backlog, keeps the time, and gives every call back.
 *
 * <p>At the first trouble a connection <i>retires</i>: its calls are given back and it takes no
 * more, but it goes on listening, to learn when the server has finished with the changes that it
 * was sent.
 */
final class ServerConnection {
  /** Told by the reader, which holds no lock then. */
  interface Watcher {
    /** Comes before the connection's calls are given back. */
    void onRetirement(Throwable reason);

    /** Comes once a tick, with a connection or without. */
    void onTick();
  }

  private final Timeouts timeouts;
  private final Exchanges exchanges = new Exchanges();
  private final RequestWriter writer;
  private final ServerInput input;
  private final ReplyReader replies;
  private final IOException hungUp = new IOException("it is closed");
  private final AtomicReference<@Nullable Throwable> trouble = new AtomicReference<>(hungUp);

  // These three change under the monitor, on which the reader and the keeper wait for each other.
  private volatile Negotiation.@Nullable Result session;
  private volatile boolean hangUpWanted;
  private volatile boolean closed;

  // Only the reader sets these, but for a new connection.
  private volatile @Nullable Thread reader;
  private volatile boolean callsGivenBack = true;
  private volatile boolean stalled;
  private @Nullable Watcher watcher;
  private final CallQueue lost = new CallQueue();
  private boolean torn;
  private long nextTickNanos;

  ServerConnection(Timeouts timeouts, boolean tls) {
    this.timeouts = timeouts;
    writer = new RequestWriter(exchanges, timeouts, this::retire);
    // TLS is faster with arrays, and a bare socket with direct memory.
    input = new ServerInput(!tls, this::awaitBytes);
    replies = new ReplyReader(input, exchanges);
  }

  /** Takes a new connection over. The last one must have been hung up. */
  synchronized void attach(Negotiation.Result fresh) {
    if (closed) {
      fresh.disconnect(timeouts);
      return;
    }
    hangUpWanted = false;
    callsGivenBack = false;
    trouble.set(null);
    session = fresh;
    writer.attach(fresh.wire());
    notifyAll();
  }

  /** Why it retired, or null if it has not. */
  @Nullable Throwable trouble() {
    return trouble.get();
  }

  /** It never waits or throws. The call's sender may hear of the outcome before this returns. */
  void send(Call call) {
    Negotiation.Result current = session;
    boolean asksForStatus = call.command.type() == Nbd.CMD_BLOCK_STATUS;
    if (asksForStatus && current != null && current.allocationContext().isEmpty()) {
      call.sender.onAnswer(call, null);
    } else if (!writer.tryAdd(call)) {
      Throwable reason = trouble.get();
      call.sender.onLoss(call, reason == null ? hungUp : reason);
    } else if (!isReader() && !writer.pump()) {
      // The reader pumps before it next reads, so that a batch of replies leads to one write.
      wakeReader();
    }
  }

  boolean isReader() {
    return Thread.currentThread().equals(reader);
  }

  private void wakeReader() {
    Negotiation.Result current = session;
    if (current != null) {
      current.wire().socket().wake();
    }
  }

  /** Any thread may call this. The keeper then replaces the connection. */
  void retire(Throwable reason) {
    if (trouble.compareAndSet(null, reason)) {
      wakeReader();
    }
  }

  /** The reader's whole life. */
  void read(Watcher newWatcher) {
    watcher = newWatcher;
    reader = Thread.currentThread();
    while (!closed || session != null) {
      try {
        Negotiation.Result current = awaitSession();
        if (current == null) {
          newWatcher.onTick();
        } else {
          listen(current);
        }
      } catch (RuntimeException | Error e) {
        Troubles.survive(e);
      }
    }
  }

  private synchronized Negotiation.@Nullable Result awaitSession() {
    if (session == null && !closed) {
      Deadline.nap(this, timeouts.tickNanos);
    }
    return session;
  }

  private void listen(Negotiation.Result current) {
    try {
      input.attach(current.wire());
      while (true) {
        finish(replies.next(current));
      }
    } catch (IOException | RuntimeException | Error e) {
      retire(e);
      giveCallsBack();
      end(current);
    }
  }

  private void finish(Exchange exchange) throws IOException {
    if (exchange.command.type() == Nbd.CMD_WRITE && !writer.confirmSent(exchange)) {
      throw Troubles.violation("a reply to a write that it did not have yet");
    }
    if (exchange.error() == Nbd.ESHUTDOWN) {
      retire(new IOException("the server is shutting down"));
      giveCallsBack();
    }
    Throwable verdict = exchange.verdict();
    Call call = exchange.call;
    exchanges.end(exchange);
    if (call != null) {
      call.sender.onAnswer(call, verdict);
    }
  }

  /** The reader's other duties, which it does whenever it needs more bytes from the server. */
  private void awaitBytes(Wire wire) throws IOException {
    for (int ready = 0; (ready & SocketWire.READABLE) == 0; ) {
      try {
        keepTime();
        if (trouble.get() != null) {
          giveCallsBack();
        }
        if (hangUpWanted) {
          throw hungUp;
        }
        writer.pump();
        ready = wire.await(writer.wantsRoom(), timeouts.tickNanos);
        if ((ready & SocketWire.WRITABLE) != 0) {
          writer.resume();
        }
      } catch (OutOfMemoryError e) {
        // No byte has been lost, so the connection is as good as before.
        Troubles.survive(e);
        ready = SocketWire.READABLE;
      }
    }
  }

  private void keepTime() {
    long now = timeouts.now();
    if (now < nextTickNanos || watcher == null) {
      return;
    }
    nextTickNanos = now + timeouts.tickNanos / 2;
    watcher.onTick();
    boolean anySlow = false;
    for (int i = 0; i < Exchanges.CAPACITY && trouble.get() == null; i++) {
      Exchange exchange = exchanges.at(i);
      if (exchange != null && timeouts.isOverdue(exchange.startNanos, now)) {
        retire(lateness(exchange.command));
      }
      anySlow |= exchange != null && now - exchange.startNanos > timeouts.limitNanos / 4;
    }
    stalled = anySlow;
  }

  private static Throwable lateness(Command command) {
    try {
      return new IOException("the server did not answer " + command + " in time");
    } catch (RuntimeException | Error e) {
      return e;
    }
  }

  private void giveCallsBack() {
    Throwable reason = trouble.get();
    if (callsGivenBack || reason == null || watcher == null) {
      return;
    }
    watcher.onRetirement(reason);
    torn = writer.stop(lost);
    for (int i = 0; i < Exchanges.CAPACITY; i++) {
      Exchange exchange = exchanges.at(i);
      if (exchange != null && exchange.call != null) {
        lost.add(exchange.call);
        exchange.call = null;
      }
    }
    stalled = false;
    callsGivenBack = true;
    for (Call call; (call = lost.poll()) != null; ) {
      call.sender.onLoss(call, reason);
    }
  }

  private void end(Negotiation.Result current) {
    try {
      writer.detach();
      if (hasChangeBefore(Long.MAX_VALUE)) {
        current.wire().socket().discardUnsentOnClose();
      }
      if (hangUpWanted && !torn) {
        current.disconnect(timeouts);
      } else {
        current.wire().close(timeouts);
      }
    } finally {
      for (int i = 0; i < Exchanges.CAPACITY; i++) {
        Exchange exchange = exchanges.at(i);
        if (exchange != null) {
          exchanges.end(exchange);
        }
      }
      synchronized (this) {
        session = null;
        notifyAll();
      }
    }
  }

  /** Whether some request has waited for a good part of its time. */
  boolean isStalled() {
    return stalled;
  }

  TcpState tcpState() {
    Negotiation.Result current = session;
    return current == null ? TcpState.UNKNOWN : current.wire().socket().tcpState();
  }

  /** Once retired: whether a change is left that the server may yet answer. */
  boolean mayStillChangeData() {
    return !callsGivenBack || hasChangeBefore(Long.MAX_VALUE);
  }

  /** Once retired: whether the server's host has acknowledged any of an unanswered change. */
  boolean hasDeliveredChange(TcpState state) {
    return !callsGivenBack || hasChangeBefore(state.acknowledgedBytes());
  }

  private boolean hasChangeBefore(long streamOffsetBytes) {
    for (int i = 0; i < Exchanges.CAPACITY; i++) {
      Exchange exchange = exchanges.at(i);
      if (exchange != null
          && exchange.command.changesData()
          && exchange.streamOffsetBytes < streamOffsetBytes) {
        return true;
      }
    }
    return false;
  }

  /** Has the reader say goodbye, if the socket has room for it, and waits until it has hung up. */
  synchronized void hangUp() {
    askForHangUp();
    while (session != null && !closed) {
      Deadline.nap(this, timeouts.tickNanos);
    }
  }

  private void askForHangUp() {
    trouble.compareAndSet(null, hungUp);
    hangUpWanted = true;
    wakeReader();
  }

  /** Has the reader hang up and end. */
  synchronized void close() {
    closed = true;
    askForHangUp();
    notifyAll();
  }
}
