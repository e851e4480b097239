package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.ProtocolException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * A connection that mends itself; see the package's comment. Its monitor guards all that changes,
 * and is never held across I/O.
 */
final class Link {
  private static final long FIRST_PAUSE_NANOS = 10_000_000;
  private static final long LONGEST_PAUSE_NANOS = 1_000_000_000;
  private static final int REWRITES_IN_FLIGHT = 32;

  /** The clocks of a batch all start together, so it must be no more work than one request. */
  private static final int REWRITE_BATCH_BYTES = 2 << 20;

  private record Lease(Connection connection, long epoch, long mark, long number) {}

  private final Address address;
  private final Dialer dialer;
  private final long timeoutNanos;
  private final Export export;
  private final ChangeLog log = new ChangeLog();

  /** Only the keeper replaces it. */
  private volatile Connection connection;

  /** The numbers of the flushes and durable changes whose outcome is not yet known. */
  private final NavigableSet<Long> syncsInFlight = new TreeSet<>();

  private long lastNumber;
  private long epoch;
  private boolean up = true;
  private boolean closed;
  private String trouble = "";

  /** When an outage has lasted so long that callers no longer wait for its end. */
  private Deadline patience = Deadline.NEVER;

  // Only the keeper uses these two.
  private long pauseNanos;
  private String lastWarning = "";

  Link(Address address, long timeoutNanos) throws IOException {
    this.address = address;
    this.timeoutNanos = timeoutNanos;
    dialer = new Dialer(address, timeoutNanos);
    connection = dialer.dial(this::checkConnection);
    export = connection.export();
    checkConnection();
    Thread keeper = new Thread(this::keep, "pagewell-remote");
    keeper.setDaemon(true);
    keeper.start();
  }

  Export export() {
    return export;
  }

  synchronized long unflushedBytes() {
    return log.bytes();
  }

  /**
   * Carries a command out, on as many connections as it takes until the deadline. A flush must not
   * overlap another flush or a durable change, since only one of them may hear of a failure.
   */
  void run(Command command, Deadline deadline) throws IOException {
    boolean logged =
        command.changesData() && !command.isDurable() && export.has(Nbd.FLAG_SEND_FLUSH);
    List<Command> pieces = logged ? ChangeLog.piecesOf(command) : List.of();
    while (true) {
      Lease lease = acquire(command, deadline);
      Connection leased = lease.connection();
      if (command.type() == Nbd.CMD_BLOCK_STATUS && !leased.hasBlockStatus()) {
        return;
      }
      try {
        leased.await(leased.send(command));
        if (commit(lease, command, pieces)) {
          return;
        }
      } catch (Refusal e) {
        if (command.syncs()) {
          // The server may have dropped any unflushed change, and call its next flush a success.
          endEpoch(describe(e));
        }
        throw e;
      } catch (IOException e) {
        checkConnection();
        if (e instanceof ProtocolException || deadline.hasPassed()) {
          throw e;
        }
      } finally {
        release(lease);
      }
      if (deadline.hasPassed()) {
        throw new IOException("the server kept failing, and " + command + " ran out of time");
      }
    }
  }

  private synchronized Lease acquire(Command command, Deadline deadline) throws IOException {
    if (!up) {
      deadline.orEarlier(patience).await(this, () -> up || closed);
    }
    if (closed || !up) {
      throw new IOException(closed ? "it is closed" : "unavailable: " + trouble);
    }
    lastNumber++;
    if (command.syncs()) {
      syncsInFlight.add(lastNumber);
    }
    return new Lease(connection, epoch, log.mark(), lastNumber);
  }

  private synchronized void release(Lease lease) {
    if (syncsInFlight.remove(lease.number())) {
      notifyAll();
    }
  }

  private synchronized boolean commit(Lease lease, Command command, List<Command> pieces) {
    release(lease);
    if (command.isDurable() || (!command.changesData() && log.overlaps(command))) {
      // The server tells only one request that it has dropped data, and may answer that one later.
      long newest = lastNumber;
      Deadline.NEVER.await(this, () -> syncsInFlight.floor(newest) == null);
    }
    if (lease.epoch() != epoch) {
      return false;
    }
    if (command.type() == Nbd.CMD_FLUSH) {
      log.forgetUpTo(lease.mark());
    } else if (command.isDurable()) {
      log.supersede(command);
    }
    pieces.forEach(log::add);
    return true;
  }

  private synchronized void checkConnection() {
    // The first connection can end before the constructor has stored it, which then checks.
    IOException reason = connection == null ? null : connection.trouble();
    if (up && reason != null) {
      endEpoch(describe(reason));
    }
  }

  private synchronized void endEpoch(String reason) {
    epoch++;
    if (up) {
      up = false;
      trouble = reason;
      patience = Deadline.in(timeoutNanos);
      notifyAll();
    }
  }

  private void keep() {
    while (awaitOutage()) {
      try {
        if (connection.trouble() != null) {
          reconnect();
        }
        rewriteAndResume();
      } catch (IOException | RuntimeException | Error e) {
        report(describe(e));
      }
    }
    connection.close();
  }

  /** Returns false on close. */
  private synchronized boolean awaitOutage() {
    Deadline stable = Deadline.in(LONGEST_PAUSE_NANOS);
    Deadline.NEVER.await(this, () -> !up || closed);
    if (stable.hasPassed()) {
      pauseNanos = 0;
    }
    return pause();
  }

  /** Backs off, and returns false on close. */
  private synchronized boolean pause() {
    Deadline.in(pauseNanos).await(this, () -> closed);
    pauseNanos = Math.min(LONGEST_PAUSE_NANOS, Math.max(FIRST_PAUSE_NANOS, 2 * pauseNanos));
    return !closed;
  }

  private void reconnect() throws IOException {
    Connection old = connection;
    String reason = describe(old.trouble());
    if (!old.awaitChanges(Deadline.in(FIRST_PAUSE_NANOS))) {
      report(reason + "; a change could still land, so nothing is sent until it answers or ends");
      old.awaitChanges(Deadline.NEVER);
    } else if (lastWarning.isEmpty()) {
      report(reason);
    }
    old.close();
    Connection fresh = dialer.dial(this::checkConnection);
    if (!fresh.export().equals(export)) {
      fresh.close();
      throw new IOException(
          "the export has changed from %s to %s; bring the old one back"
              .formatted(export, fresh.export()));
    }
    connection = fresh;
  }

  private void rewriteAndResume() throws IOException {
    long startEpoch;
    Deque<Command> changes;
    synchronized (this) {
      startEpoch = epoch;
      changes = new ArrayDeque<>(log.changes());
    }
    while (!changes.isEmpty()) {
      if (!rewriteSome(changes) && !pause()) {
        return;
      }
    }
    synchronized (this) {
      if (epoch != startEpoch || closed) {
        return;
      }
      up = true;
      notifyAll();
      checkConnection();
    }
    if (!lastWarning.isEmpty()) {
      lastWarning = "";
      System.getLogger("io.pagewell")
          .log(Level.INFO, address + " is back, and has every unflushed change again");
    }
  }

  /** Returns whether the server took any. Those that it fails go to the back of the queue. */
  private boolean rewriteSome(Deque<Command> changes) throws IOException {
    List<Call> calls = new ArrayList<>();
    long bytes = 0;
    while (calls.size() < REWRITES_IN_FLIGHT && bytes < REWRITE_BATCH_BYTES && !changes.isEmpty()) {
      bytes += changes.element().lengthBytes();
      calls.add(connection.send(changes.remove()));
    }
    List<Refusal> refusals = new ArrayList<>();
    for (Call call : calls) {
      try {
        connection.await(call);
      } catch (Refusal e) {
        changes.add(call.command);
        refusals.add(e);
      }
    }
    if (refusals.size() < calls.size()) {
      return true;
    }
    report("the server does not take the unflushed changes again: " + refusals.get(0).reason);
    return false;
  }

  /** Tells callers why they wait, and the log too unless it has just heard the same. */
  private void report(String reason) {
    synchronized (this) {
      if (closed) {
        return;
      }
      trouble = reason;
    }
    if (!reason.equals(lastWarning)) {
      lastWarning = reason;
      System.getLogger("io.pagewell").log(Level.WARNING, address + ": " + reason + " (retrying)");
    }
  }

  private static String describe(@Nullable Throwable e) {
    return e instanceof IOException && e.getMessage() != null ? e.getMessage() : String.valueOf(e);
  }

  void close() {
    synchronized (this) {
      closed = true;
      notifyAll();
    }
    dialer.close();
    connection.close();
  }
}
