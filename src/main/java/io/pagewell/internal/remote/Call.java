package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/** One sending of a command. Once it has ended, a late reply cannot touch the caller's buffer. */
final class Call {
  final Command command;
  final Deadline deadline;

  // Only the connection's reader uses these three.
  private final BitSet answered = new BitSet(0);
  private int error;
  private String errorText = "";

  private boolean ended;
  private @Nullable IOException failure;

  Call(Command command, Deadline deadline) {
    this.command = command;
    this.deadline = deadline;
  }

  /** Notes that a part of the answer is coming, and returns its index in the buffer. */
  int expect(long offsetBytes, long lengthBytes) throws ProtocolException {
    long index = offsetBytes - command.offsetBytes();
    if (offsetBytes < 0 || index < 0 || index > command.data().capacity() - lengthBytes) {
      throw Connection.violation("a chunk outside the range of " + command);
    }
    int end = (int) (index + lengthBytes);
    int next = answered.nextSetBit((int) index);
    if (next >= 0 && next < end) {
      throw Connection.violation("chunks that overlap, for " + command);
    }
    answered.set((int) index, end);
    return (int) index;
  }

  synchronized void fill(int index, ByteBuffer bytes) {
    if (!ended) {
      command.data().put(index, bytes, 0, bytes.limit());
    }
  }

  void noteError(int number, String text) {
    if (error == 0) {
      error = number;
      errorText = text;
    }
  }

  int error() {
    return error;
  }

  /** What the whole reply amounts to: null for success. */
  @Nullable Refusal verdict() throws ProtocolException {
    if (error != 0) {
      return new Refusal(command, error, errorText);
    }
    if (command.type() != Nbd.CMD_WRITE && answered.nextClearBit(0) < command.data().capacity()) {
      throw Connection.violation("an incomplete answer to " + command);
    }
    return null;
  }

  /** The first outcome stands. */
  synchronized void end(@Nullable IOException outcome) {
    if (!ended) {
      ended = true;
      failure = outcome;
      notifyAll();
    }
  }

  /** Returns false if the deadline came first. */
  synchronized boolean await() throws IOException {
    boolean inTime = deadline.await(this, () -> ended);
    if (failure != null) {
      throw failure;
    }
    return inTime;
  }
}
