package io.pagewell.internal.remote;

import static io.pagewell.internal.remote.Troubles.violation;

import io.pagewell.internal.protocol.Nbd;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * One sending of a command, and its reply so far. The object is used again for later ones.
 *
 * <p>The thread that sends fills it in and then sets the cookie. From then on it is the reader's,
 * until the reader clears the cookie.
 */
final class Exchange {
  static final long FREE = 0;

  final ByteBuffer header;
  volatile long cookie = FREE;

  /** Whether the wire has taken all of the request. */
  volatile boolean sent;

  Command command = Command.FLUSH;

  /** Null once the call has been given back, so that a late reply cannot touch its buffer. */
  @Nullable Call call;

  long startNanos;

  /** The socket had taken this many bytes, or more, before the first of this request. */
  long streamOffsetBytes;

  private int answeredBytes;

  /** Null while the chunks have come in order, as they nearly always do. */
  private @Nullable BitSet answered;

  private int error;
  private String errorText = "";

  Exchange(ByteBuffer header) {
    this.header = header;
  }

  void begin(Call newCall, long newCookie, long nowNanos, long writtenBytes) {
    call = newCall;
    command = newCall.command;
    startNanos = nowNanos;
    streamOffsetBytes = writtenBytes;
    answeredBytes = 0;
    answered = null;
    error = 0;
    sent = false;
    command.encode(newCookie, header);
    cookie = newCookie;
  }

  /** Notes that a part of the answer is coming, and returns its index in the buffer. */
  int expect(long offsetBytes, long lengthBytes) throws ProtocolException {
    long index = offsetBytes - command.offsetBytes();
    if (offsetBytes < 0 || index < 0 || index > command.data().capacity() - lengthBytes) {
      throw violation("a chunk outside the range of " + command);
    }
    if (answered != null || index != answeredBytes) {
      expectOutOfOrder((int) index, (int) (index + lengthBytes));
    }
    answeredBytes += (int) lengthBytes;
    return (int) index;
  }

  private void expectOutOfOrder(int index, int end) throws ProtocolException {
    try {
      if (answered == null) {
        answered = new BitSet(command.data().capacity());
        answered.set(0, answeredBytes);
      }
    } catch (OutOfMemoryError e) {
      // Failing this read is safer than leaving the connection with changes in flight.
      noteError(Nbd.ENOMEM, errorText);
      return;
    }
    int next = answered.nextSetBit(index);
    if (next >= 0 && next < end) {
      throw violation("chunks that overlap, for " + command);
    }
    answered.set(index, end);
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
  @Nullable Throwable verdict() throws ProtocolException {
    if (error != 0) {
      try {
        return new Refusal(command, error, errorText);
      } catch (OutOfMemoryError e) {
        return e;
      }
    }
    if (command.type() != Nbd.CMD_WRITE && answeredBytes < command.data().capacity()) {
      throw violation("an incomplete answer to " + command);
    }
    return null;
  }
}
