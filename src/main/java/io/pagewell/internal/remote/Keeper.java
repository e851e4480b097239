package io.pagewell.internal.remote;

import io.pagewell.internal.remote.ChangeLog.Piece;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.Deque;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The thread that ends each outage: it connects again, and writes the change log again. */
final class Keeper implements Runnable, Call.Sender {
  private static final long FIRST_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(10);
  private static final long LONGEST_PAUSE_NANOS = TimeUnit.SECONDS.toNanos(1);

  /** How long a silent connection has to show life, if the server may hold one of its changes. */
  private static final long LAST_WORD_NANOS = TimeUnit.SECONDS.toNanos(30);

  private static final int REWRITES_IN_FLIGHT = 32;

  /** The clocks of a batch all start together, so it must be no more work than one request. */
  private static final int REWRITE_BATCH_BYTES = 2 << 20;

  private final Address address;
  private final Dialer dialer;
  private final ServerConnection connection;
  private final Link link;
  private final ChangeLog log;
  private final Export export;
  private final DiskSize size;
  private final Timeouts timeouts;

  private long pauseNanos;
  private long lastAttemptNanos;
  private String lastWarning = "";

  Keeper(
      Dialer dialer,
      ServerConnection connection,
      Link link,
      ChangeLog log,
      Export export,
      DiskSize size) {
    this.dialer = dialer;
    this.connection = connection;
    this.link = link;
    this.log = log;
    this.export = export;
    this.size = size;
    address = dialer.address;
    timeouts = dialer.timeouts;
  }

  @Override
  public void run() {
    while (!link.isClosed()) {
      try {
        if (link.awaitOutage(timeouts.in(timeouts.tickNanos))) {
          mend();
        } else {
          watch();
        }
      } catch (RuntimeException | Error e) {
        Troubles.survive(e);
        synchronized (this) {
          Deadline.nap(this, FIRST_PAUSE_NANOS);
        }
      }
    }
  }

  private void watch() {
    if (timeouts.now() - lastAttemptNanos > 2 * LONGEST_PAUSE_NANOS) {
      pauseNanos = 0;
    }
    if (connection.isStalled() && connection.tcpState().isLosingPackets()) {
      timeouts.noteLoss();
    }
    if (link.isShortOfHeap()) {
      Shortage.HEAP.warn();
    }
  }

  private void mend() {
    try {
      if (backOff()) {
        if (connection.trouble() != null) {
          reconnect();
        }
        rewriteAndResume();
      }
    } catch (IOException | RuntimeException | Error e) {
      report(Troubles.describe(e));
    }
  }

  /** Spaces the attempts out, closely enough to catch a server that is back in time. */
  private boolean backOff() {
    boolean open = link.pause(new Deadline(timeouts, lastAttemptNanos + pauseNanos));
    long longestNanos = Math.min(LONGEST_PAUSE_NANOS, timeouts.limitNanos / 10);
    pauseNanos = Math.min(longestNanos, Math.max(FIRST_PAUSE_NANOS, 2 * pauseNanos));
    lastAttemptNanos = timeouts.now();
    return open;
  }

  private void pause(long nanos) throws IOException {
    if (!link.pause(timeouts.in(nanos))) {
      throw new IOException("it is closed");
    }
  }

  private void reconnect() throws IOException {
    String reason = Troubles.describe(connection.trouble());
    for (long nanos = FIRST_PAUSE_NANOS; connection.mayStillChangeData(); ) {
      pause(nanos);
      nanos = Math.min(2 * nanos, timeouts.tickNanos);
      if (connection.tcpState().isHostSilent()) {
        if (tryReplaceSilentConnection()) {
          return;
        }
      } else if (connection.mayStillChangeData()) {
        report(reason + "; a change could still land, so nothing is sent until it answers or ends");
      }
    }
    if (lastWarning.isEmpty()) {
      report(reason);
    }
    connection.hangUp();
    connection.attach(dial());
  }

  /**
   * TCP would go on trying a vanished host for a quarter of an hour. The old connection is still
   * the only way to learn what became of its changes, so it is kept until a new one has been made.
   * It is then reset, which discards all that the host has not received.
   */
  private boolean tryReplaceSilentConnection() throws IOException {
    Negotiation.Result fresh = dial();
    boolean attached = false;
    try {
      Deadline lastWord = timeouts.in(LAST_WORD_NANOS);
      while (connection.mayStillChangeData()) {
        TcpState state = connection.tcpState();
        if (!state.isHostSilent()) {
          return false;
        }
        if (!connection.hasDeliveredChange(state) || lastWord.hasPassed()) {
          break;
        }
        pause(timeouts.tickNanos);
      }
      connection.hangUp();
      connection.attach(fresh);
      attached = true;
      return true;
    } finally {
      if (!attached) {
        fresh.disconnect(timeouts);
      }
    }
  }

  private Negotiation.Result dial() throws IOException {
    Negotiation.Result fresh = dialer.dial();
    Export found = fresh.export();
    if (!found.hasShapeOf(export) || !size.tryAdmit(found.sizeBytes())) {
      fresh.disconnect(timeouts);
      throw new IOException(found.changeFrom(export.withSize(size.usedBytes())));
    }
    return fresh;
  }

  private void rewriteAndResume() throws IOException {
    long startEpoch = link.epoch();
    Deque<Piece> pieces = log.pieces();
    while (!pieces.isEmpty()) {
      if (!rewriteSome(pieces) && !backOff()) {
        return;
      }
    }
    if (link.tryResume(startEpoch) && !lastWarning.isEmpty()) {
      lastWarning = "";
      System.getLogger("io.pagewell")
          .log(Level.INFO, address + " is back, and has every unflushed change again");
    }
  }

  /** Returns whether it got any further. The pieces that fail go to the back of the queue. */
  private boolean rewriteSome(Deque<Piece> pieces) throws IOException {
    Piece[] batch = new Piece[REWRITES_IN_FLIGHT];
    Call.Awaited[] calls = new Call.Awaited[REWRITES_IN_FLIGHT];
    int count = 0;
    for (long bytes = 0; count < batch.length && bytes < REWRITE_BATCH_BYTES; count++) {
      if (pieces.isEmpty()) {
        break;
      }
      batch[count] = pieces.remove();
      calls[count] = new Call.Awaited(log.commandFor(batch[count]), this);
      bytes += calls[count].command.lengthBytes();
    }
    // Nothing here can throw. A rewrite that was left in flight could land on a newer change.
    for (int i = 0; i < count; i++) {
      connection.send(calls[i]);
    }
    for (int i = 0; i < count; i++) {
      calls[i].await();
    }
    int refused = 0;
    String reason = "";
    for (int i = 0; i < count; i++) {
      Throwable failure = calls[i].await();
      if (failure instanceof Refusal refusal) {
        refused += requeue(pieces, batch[i], calls[i].command, refusal) ? 0 : 1;
        reason = refusal.reason;
      } else if (failure != null) {
        throw new IOException(Troubles.describe(failure), failure);
      }
    }
    if (refused == count) {
      report("the server does not take the unflushed changes again: " + reason);
    }
    return refused < count;
  }

  /** Returns whether the piece was cut in two, which gives it a better chance. */
  private boolean requeue(Deque<Piece> pieces, Piece piece, Command command, Refusal refusal) {
    int shorterBytes = export.lengthToRetry(command, refusal);
    if (shorterBytes == 0) {
      pieces.add(piece);
      return false;
    }
    long cut = piece.startBytes() + shorterBytes;
    pieces.add(new Piece(piece.slot(), piece.startBytes(), cut));
    pieces.add(new Piece(piece.slot(), cut, piece.endBytes()));
    return true;
  }

  @Override
  public void onAnswer(Call call, @Nullable Throwable failure) {
    call.end(failure);
  }

  @Override
  public void onLoss(Call call, Throwable reason) {
    call.end(reason);
  }

  /** Tells callers why they wait, and the log too unless it has just heard the same. */
  private void report(String reason) {
    link.explain(new IOException(reason));
    if (!reason.equals(lastWarning) && !link.isClosed()) {
      lastWarning = reason;
      System.getLogger("io.pagewell").log(Level.WARNING, address + ": " + reason + " (retrying)");
    }
  }
}
