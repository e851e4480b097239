package io.pagewell.internal.remote;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A command from its start to its end, on however many connections. It carries all that it needs on
 * the way, so once it has started, no lack of memory can strand it.
 *
 * <p>One party has it at a time: the link, the connection, or a thread that is passing it from one
 * to the other.
 */
abstract class Call {
  /** Whoever sends a call hears exactly one of these, on a thread that holds no lock. */
  interface Sender {
    /** The server has answered: with success if the failure is null. */
    void onAnswer(Call call, @Nullable Throwable failure);

    /** The connection has retired, and no longer touches the call's buffer. */
    void onLoss(Call call, Throwable reason);
  }

  final Command command;

  /** The command's data, with a position that the connection may move. */
  final ByteBuffer cursor;

  final Sender sender;
  @Nullable Call next;

  // The rest is the link's.
  long startNanos;
  long epoch;

  /** How much of the change log must be flushed first. For a flush, how much it covers. */
  long mark;

  /** Its place in the order of sending. Once answered, the newest place that was taken by then. */
  long number;

  /** The flushes and durable changes that must be answered before this call's answer counts. */
  int syncsAwaited;

  /** What {@link ChangeLog#reserve} returned. */
  int room = ChangeLog.NO_ROOM;

  boolean settled;
  @Nullable Throwable failure;

  Call(Command command, Sender sender) {
    this.command = command;
    this.sender = sender;
    cursor = command.data().capacity() == 0 ? Command.NO_DATA : command.data().duplicate();
  }

  /** Reports the outcome, once. It neither waits nor throws. */
  abstract void end(@Nullable Throwable outcome);

  /** A call for which a thread waits. */
  static final class Awaited extends Call {
    private boolean ended;
    private @Nullable Throwable outcome;

    Awaited(Command command, Sender sender) {
      super(command, sender);
    }

    @Override
    synchronized void end(@Nullable Throwable outcome) {
      this.outcome = outcome;
      ended = true;
      notifyAll();
    }

    /**
     * Returns the failure, or null. An interrupt is kept for later: one thread's must not fail a
     * transfer that others wait for.
     */
    synchronized @Nullable Throwable await() {
      boolean interrupted = false;
      while (!ended) {
        interrupted |= Deadline.nap(this, Long.MAX_VALUE);
      }
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
      return outcome;
    }
  }
}
