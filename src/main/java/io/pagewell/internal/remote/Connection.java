package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.net.ProtocolException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * One connection's transmission phase. Callers send on their own threads, any number at once, and
 * one thread reads the replies.
 *
 * <p>At the first trouble it <i>retires</i>: its calls fail and it takes no more, but it goes on
 * listening, to learn when the server has finished with the changes that it was sent.
 */
final class Connection {
  private static final long GOODBYE_NANOS = 100_000_000;

  private final Negotiation.Result session;
  private final long timeoutNanos;
  private final Runnable onRetirement;

  /** Keeps requests whole on the wire, and guards the next two. It comes before the monitor. */
  private final ReentrantLock sending = new ReentrantLock();

  private long lastCookie;
  private boolean torn;

  /** Guarded by the monitor. */
  private final Map<Long, Call> unanswered = new HashMap<>();

  private volatile @Nullable IOException trouble;
  private final AtomicBoolean closed = new AtomicBoolean();

  Connection(Negotiation.Result session, long timeoutNanos, Runnable onRetirement) {
    this.session = session;
    this.timeoutNanos = timeoutNanos;
    this.onRetirement = onRetirement;
  }

  static ProtocolException violation(String what) {
    return new ProtocolException("the server broke the NBD protocol: it sent " + what);
  }

  Connection start() {
    ReplyReader replies = new ReplyReader(session, this::find);
    Thread reader = new Thread(() -> read(replies), "pagewell-remote-reader");
    reader.setDaemon(true);
    reader.start();
    return this;
  }

  Export export() {
    return session.export();
  }

  boolean hasBlockStatus() {
    return session.allocationContext().isPresent();
  }

  /** Why it retired, or null if it has not. */
  @Nullable IOException trouble() {
    return trouble;
  }

  Call send(Command command) throws IOException {
    sending.lock();
    try {
      Call call = new Call(command, Deadline.in(timeoutNanos));
      long cookie = ++lastCookie;
      register(cookie, call);
      try {
        session.wire().write(call.deadline, command.encode(cookie));
      } catch (IOException | RuntimeException | Error e) {
        torn = true;
        retire(new IOException("could not send " + command + ": " + e.getMessage(), e));
        // The server never gets the whole of it, so no answer will come.
        forget(cookie);
      }
      return call;
    } finally {
      sending.unlock();
    }
  }

  /** Throws a {@link Refusal}, or else the reason why the connection has retired. */
  void await(Call call) throws IOException {
    while (!call.await()) {
      retire(new IOException("the server did not answer " + call.command + " in time"));
    }
  }

  private synchronized void register(long cookie, Call call) throws IOException {
    IOException reason = trouble;
    if (reason != null) {
      throw reason;
    }
    unanswered.put(cookie, call);
  }

  private synchronized @Nullable Call find(long cookie) {
    return unanswered.get(cookie);
  }

  private synchronized void forget(long cookie) {
    unanswered.remove(cookie);
    if (trouble != null) {
      notifyAll();
    }
  }

  private void read(ReplyReader replies) {
    try {
      while (true) {
        long cookie = replies.next();
        Call call = find(cookie);
        if (call != null) {
          if (call.error() == Nbd.ESHUTDOWN) {
            retire(new IOException("the server is shutting down"));
          }
          call.end(call.verdict());
          forget(cookie);
        }
      }
    } catch (IOException e) {
      end(e);
    } catch (RuntimeException | Error e) {
      end(new IOException(e.toString(), e));
    }
  }

  private void retire(IOException reason) {
    synchronized (this) {
      if (trouble != null) {
        return;
      }
      trouble = reason;
      unanswered.values().forEach(call -> call.end(reason));
    }
    onRetirement.run();
  }

  private void end(IOException reason) {
    retire(reason);
    session.wire().close();
    synchronized (this) {
      unanswered.clear();
      notifyAll();
    }
  }

  /** Once retired: waits until no change is left that the server may yet answer. */
  synchronized boolean awaitChanges(Deadline deadline) {
    return deadline.await(
        this, () -> unanswered.values().stream().noneMatch(call -> call.command.changesData()));
  }

  /** Says goodbye if the socket has room for it, and hangs up. */
  void close() {
    if (closed.getAndSet(true)) {
      // A second caller would hang up in the middle of the first one's goodbye.
      return;
    }
    IOException reason = Objects.requireNonNullElse(trouble, new IOException("it is closed"));
    retire(reason);
    if (sending.tryLock()) {
      try {
        // After a request that was cut short, these bytes would be taken for its data.
        if (!torn) {
          session.wire().write(Deadline.in(GOODBYE_NANOS), Command.DISCONNECT.encode(0));
        }
      } catch (IOException e) {
        torn = true;
      } finally {
        sending.unlock();
      }
    }
    end(reason);
  }
}
