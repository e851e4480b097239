package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.net.ProtocolException;
import org.jspecify.annotations.Nullable;

/**
 * Decides when a call may be sent and whether its answer counts; see the package's comment.
 *
 * <p>Nothing here waits. Each event changes the state under the monitor and then looks through the
 * calls that are held back. Those that it sets free are sent or ended after the monitor is left.
 */
final class Link implements Call.Sender, ServerConnection.Watcher {
  private final ServerConnection connection;
  private final Timeouts timeouts;
  private final ChangeLog log;
  private final boolean logsChanges;
  private final IOException closedFailure = new IOException("it is closed");

  /** The only flush that is ever sent. A sync just waits until the log is flushed to its mark. */
  private final Call flush = new Call.Awaited(Command.FLUSH, this);

  /** Held back by an outage, by a flush, or for room in the log. */
  private final CallQueue waiting = new CallQueue();

  /** Answered, but beside a flush or a durable change that may yet end the epoch. */
  private final CallQueue doubted = new CallQueue();

  // These two are empty whenever the monitor is free.
  private final CallQueue toSend = new CallQueue();
  private final CallQueue toEnd = new CallQueue();

  /** The flushes and durable changes that have been sent, and whose outcome is not yet known. */
  private int syncsInFlight;

  private boolean flushing;
  private boolean roomWanted;
  private long lastNumber;
  private long epoch;
  private boolean up = true;
  private boolean closed;
  private Throwable trouble = closedFailure;
  private long outageStartNanos;

  Link(ServerConnection connection, Timeouts timeouts, ChangeLog log, Export export) {
    this.connection = connection;
    this.timeouts = timeouts;
    this.log = log;
    logsChanges = export.has(Nbd.FLAG_SEND_FLUSH);
  }

  /** Carries a call out, on as many connections as it takes until its time is up. */
  void start(Call call) {
    call.startNanos = timeouts.now();
    Call work;
    synchronized (this) {
      if (call.command.type() == Nbd.CMD_FLUSH) {
        call.mark = log.mark();
      } else if (!call.command.changesData()) {
        // What a trim leaves is the server's choice, and it may choose otherwise a second time.
        call.mark = log.markOfTrims(call.command);
      }
      waiting.add(call);
      work = advance();
    }
    perform(work);
  }

  @Override
  public void onAnswer(Call call, @Nullable Throwable failure) {
    Call work;
    synchronized (this) {
      if (failure != null && call.command.syncs()) {
        // The server may have dropped any unflushed change, and call its next flush a success.
        endEpoch(failure);
      }
      land(call);
      if (failure != null) {
        fail(call, failure);
      } else if (isInDoubt(call.command)) {
        call.number = lastNumber;
        call.syncsAwaited = syncsInFlight;
        doubted.add(call);
      } else {
        commit(call);
      }
      work = advance();
    }
    perform(work);
  }

  /** The server tells only one request that it has dropped data, and may answer that one later. */
  private boolean isInDoubt(Command command) {
    return syncsInFlight > 0
        && (command.isDurable() || (!command.changesData() && log.overlaps(command)));
  }

  @Override
  public void onLoss(Call call, Throwable reason) {
    Call work;
    synchronized (this) {
      if (call.epoch == epoch) {
        endEpoch(reason);
      }
      land(call);
      if (reason instanceof ProtocolException || isOverdue(call.startNanos)) {
        fail(call, reason);
      } else {
        retry(call);
      }
      work = advance();
    }
    perform(work);
  }

  @Override
  public synchronized void onRetirement(Throwable reason) {
    endEpoch(reason);
  }

  @Override
  public void onTick() {
    Call work;
    synchronized (this) {
      roomWanted |= log.reviewShare(timeouts.now()) && !flushing;
      work = advance();
    }
    perform(work);
  }

  private void endEpoch(Throwable reason) {
    epoch++;
    if (up) {
      up = false;
      trouble = reason;
      outageStartNanos = timeouts.now();
      notifyAll();
    }
  }

  /** Notes that a call is back from the connection, and frees the answers that waited for it. */
  private void land(Call call) {
    if (!call.command.syncs()) {
      return;
    }
    syncsInFlight--;
    flushing &= call != flush;
    for (Call other = doubted.takeAll(), next; other != null; other = next) {
      next = other.next;
      if (other.number >= call.number && --other.syncsAwaited == 0) {
        commit(other);
      } else {
        doubted.add(other);
      }
    }
  }

  private void commit(Call call) {
    if (call.epoch != epoch) {
      if (call != flush && isOverdue(call.startNanos)) {
        settle(call, unavailable());
      } else {
        retry(call);
      }
    } else if (call == flush) {
      log.forgetUpTo(call.mark);
    } else {
      if (call.room != ChangeLog.NO_ROOM) {
        log.add(call.room, call.command);
        call.room = ChangeLog.NO_ROOM;
      }
      settle(call, null);
    }
  }

  private void retry(Call call) {
    if (call != flush) {
      releaseRoom(call);
      waiting.add(call);
    }
  }

  /** When the flush fails, so do the calls that wait for it, or they might wait for ever. */
  private void fail(Call call, Throwable failure) {
    if (call != flush) {
      settle(call, failure);
      return;
    }
    for (Call other = waiting.takeAll(), next; other != null; other = next) {
      next = other.next;
      boolean covered = other.mark <= flush.mark && !log.isFlushedUpTo(other.mark);
      if (covered || (needsRoom(other) && !log.hasRoomFor(other.command))) {
        settle(other, failure);
      } else {
        waiting.add(other);
      }
    }
  }

  private void settle(Call call, @Nullable Throwable failure) {
    releaseRoom(call);
    call.settled = true;
    call.failure = failure;
    toEnd.add(call);
  }

  private void releaseRoom(Call call) {
    if (call.room != ChangeLog.NO_ROOM) {
      log.release(call.room, call.command);
      call.room = ChangeLog.NO_ROOM;
    }
  }

  private boolean needsRoom(Call call) {
    return logsChanges && call.command.changesData();
  }

  private boolean isOverdue(long startNanos) {
    return timeouts.isOverdue(startNanos, timeouts.now());
  }

  private Throwable unavailable() {
    try {
      return closed ? closedFailure : new IOException("unavailable: " + Troubles.describe(trouble));
    } catch (RuntimeException | Error e) {
      return trouble;
    }
  }

  /** Sets free the calls that need wait no longer, and returns them for {@link #perform}. */
  private @Nullable Call advance() {
    if (up && !closed) {
      admit();
    } else {
      endHopeless();
    }
    return toSend.takeAllBefore(toEnd);
  }

  private void endHopeless() {
    long now = timeouts.now();
    boolean givenUp = closed || timeouts.isOverdue(outageStartNanos, now);
    for (Call call = waiting.takeAll(), next; call != null; call = next) {
      next = call.next;
      if (call.command.type() == Nbd.CMD_FLUSH && log.isFlushedUpTo(call.mark)) {
        settle(call, null);
      } else if (givenUp || timeouts.isOverdue(call.startNanos, now)) {
        settle(call, unavailable());
      } else {
        waiting.add(call);
      }
    }
  }

  /**
   * A flush must not overlap another flush or a durable change, since only one of them may hear of
   * a failure. Calls are taken in order, so that neither kind can starve the other.
   */
  private void admit() {
    boolean flushWanted = false;
    boolean logIsFull = false;
    for (Call call = waiting.takeAll(), next; call != null; call = next) {
      next = call.next;
      if (!log.isFlushedUpTo(call.mark)) {
        flushWanted = true;
        waiting.add(call);
      } else if (call.command.type() == Nbd.CMD_FLUSH) {
        settle(call, null);
      } else if (call.command.isDurable() && (flushing || flushWanted || roomWanted)) {
        waiting.add(call);
      } else if (!needsRoom(call)) {
        send(call);
      } else if (logIsFull) {
        waiting.add(call);
      } else {
        logIsFull = !admitChange(call);
      }
    }
    if ((flushWanted || roomWanted) && syncsInFlight == 0) {
      roomWanted = false;
      flushing = true;
      flush.mark = log.mark();
      flush.startNanos = timeouts.now();
      send(flush);
    }
  }

  /**
   * From half of the log's limit, a flush makes room while the changes go on. Only a thread that
   * set it off with a blocking call waits for it, and so hears if it fails.
   *
   * @return false if the change found no room
   */
  private boolean admitChange(Call call) {
    if (log.isHalfFull() && !flushing && !roomWanted) {
      roomWanted = true;
      if (call instanceof Call.Awaited && call.mark == 0) {
        call.mark = log.mark();
        waiting.add(call);
        return true;
      }
    }
    try {
      call.room = log.reserve(call.command);
    } catch (OutOfMemoryError e) {
      settle(call, e);
      return true;
    }
    if (call.room == ChangeLog.NO_ROOM) {
      roomWanted |= !flushing && !log.isEmpty();
      waiting.add(call);
      return false;
    }
    send(call);
    return true;
  }

  private void send(Call call) {
    call.epoch = epoch;
    call.number = ++lastNumber;
    syncsInFlight += call.command.syncs() ? 1 : 0;
    toSend.add(call);
  }

  /** A call may reach a later connection than it was meant for. Its answer then does not count. */
  private void perform(@Nullable Call work) {
    for (Call call = work, next; call != null; call = next) {
      next = call.next;
      if (call.settled) {
        call.end(call.failure);
      } else {
        if (call.room != ChangeLog.NO_ROOM) {
          log.fill(call.room, call.command);
        }
        connection.send(call);
      }
    }
  }

  /** For the keeper: returns whether there is an outage to mend by the deadline. */
  synchronized boolean awaitOutage(Deadline deadline) {
    return deadline.await(this, () -> !up || closed) && !closed;
  }

  /** For the keeper: sleeps, and returns false on close. */
  synchronized boolean pause(Deadline deadline) {
    return !deadline.await(this, () -> closed);
  }

  /** Waits for a connection in good order, as long as a call would. An interrupt is kept. */
  synchronized void awaitUp() throws IOException {
    long startNanos = timeouts.now();
    boolean interrupted = false;
    try {
      while (closed || !up || connection.trouble() != null) {
        if (closed || isOverdue(startNanos)) {
          throw new IOException(Troubles.describe(unavailable()));
        }
        interrupted |= Deadline.nap(this, timeouts.tickNanos);
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  synchronized boolean isClosed() {
    return closed;
  }

  synchronized boolean isShortOfHeap() {
    return log.isStarved();
  }

  synchronized long epoch() {
    return epoch;
  }

  /** Tells the calls that fail in this outage why. */
  synchronized void explain(Throwable reason) {
    trouble = reason;
  }

  /** Ends the outage, unless the rewriting that began in this epoch has been put in doubt. */
  boolean tryResume(long startEpoch) {
    synchronized (this) {
      if (epoch != startEpoch || closed || connection.trouble() != null) {
        return false;
      }
      up = true;
      notifyAll();
    }
    onTick();
    return true;
  }

  void close() {
    synchronized (this) {
      closed = true;
      log.close();
      notifyAll();
    }
    onTick();
  }
}
