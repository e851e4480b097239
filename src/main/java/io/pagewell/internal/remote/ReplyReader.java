package io.pagewell.internal.remote;

import static io.pagewell.internal.remote.Connection.violation;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** Takes replies apart, simple or structured, and believes nothing that it can check. */
final class ReplyReader {
  private static final int ERROR_TYPE_BIT = 1 << 15;
  private static final int DESCRIPTOR_BYTES = 8;
  private static final ByteBuffer ZEROES = ByteBuffer.allocate(16 << 10);

  private final Negotiation.Result session;
  private final LongFunction<@Nullable Call> calls;
  private final Input input;

  ReplyReader(Negotiation.Result session, LongFunction<@Nullable Call> calls) {
    this.session = session;
    this.calls = calls;
    // TLS is faster with arrays, and a bare socket with direct memory.
    input = new Input(session.wire(), Deadline.NEVER, session.wire() instanceof SocketWire);
  }

  /** Reads until some call has its whole reply, and returns its cookie. */
  long next() throws IOException {
    while (true) {
      ByteBuffer header = input.take(16);
      int magic = header.getInt(0);
      long cookie = header.getLong(8);
      if (magic == Nbd.SIMPLE_REPLY_MAGIC) {
        simple(call(cookie), header.getInt(4));
        return cookie;
      }
      if (magic != Nbd.STRUCTURED_REPLY_MAGIC || !session.structured()) {
        throw violation("something that is not a reply");
      }
      boolean done = (header.getShort(4) & Nbd.REPLY_FLAG_DONE) != 0;
      int type = header.getChar(6);
      try {
        chunk(call(cookie), type, Integer.toUnsignedLong(input.take(4).getInt()));
      } catch (BufferUnderflowException e) {
        throw violation("an error chunk that is too short");
      }
      if (done) {
        return cookie;
      }
    }
  }

  private Call call(long cookie) throws IOException {
    Call call = calls.apply(cookie);
    if (call == null) {
      throw violation("a reply to no request");
    }
    return call;
  }

  private void simple(Call call, int error) throws IOException {
    call.noteError(error, "");
    Command command = call.command;
    if (error == 0 && command.type() == Nbd.CMD_READ) {
      if (session.structured()) {
        throw violation("a simple reply to a read, though structured ones were agreed");
      }
      data(call, command.offsetBytes(), command.lengthBytes());
    }
  }

  private void chunk(Call call, int type, long length) throws IOException {
    boolean read = call.command.type() == Nbd.CMD_READ;
    if (type == Nbd.REPLY_TYPE_OFFSET_DATA && read && length >= Long.BYTES) {
      data(call, input.take(Long.BYTES).getLong(), length - Long.BYTES);
    } else if (type == Nbd.REPLY_TYPE_OFFSET_HOLE && read && length == Long.BYTES + Integer.BYTES) {
      ByteBuffer hole = input.take((int) length);
      hole(call, hole.getLong(), Integer.toUnsignedLong(hole.getInt()));
    } else if (type == Nbd.REPLY_TYPE_BLOCK_STATUS
        && call.command.type() == Nbd.CMD_BLOCK_STATUS
        && length > DESCRIPTOR_BYTES
        && length % DESCRIPTOR_BYTES == Integer.BYTES) {
      status(call, length);
    } else if ((type & ERROR_TYPE_BIT) != 0 && length <= Input.MAX_FIELD_BYTES) {
      error(call, input.take((int) length));
    } else if (type != Nbd.REPLY_TYPE_NONE || length != 0) {
      throw violation("a chunk of type " + type + " and " + length + " bytes for " + call.command);
    }
  }

  private void data(Call call, long offsetBytes, long lengthBytes) throws IOException {
    int index = call.expect(offsetBytes, lengthBytes);
    for (int end = index + (int) lengthBytes; index < end; ) {
      ByteBuffer bytes = input.takeUpTo(end - index);
      call.fill(index, bytes);
      index += bytes.limit();
    }
  }

  private static void hole(Call call, long offsetBytes, long lengthBytes) throws IOException {
    int index = call.expect(offsetBytes, lengthBytes);
    for (int end = index + (int) lengthBytes; index < end; index += ZEROES.capacity()) {
      call.fill(index, ZEROES.slice(0, Math.min(end - index, ZEROES.capacity())));
    }
  }

  /** Keeps the first extent. Only one was asked for, but more do no harm. */
  private void status(Call call, long length) throws IOException {
    ByteBuffer first = input.take(Integer.BYTES + DESCRIPTOR_BYTES);
    int context = first.getInt();
    if (session.allocationContext().orElse(~context) != context || first.getInt(4) == 0) {
      throw violation("an empty extent, or one of a context that was not selected");
    }
    call.fill(call.expect(call.command.offsetBytes(), DESCRIPTOR_BYTES), first.slice());
    for (long left = length - first.limit(); left > 0; ) {
      left -= input.takeUpTo((int) Math.min(left, Input.MAX_FIELD_BYTES)).limit();
    }
  }

  private static void error(Call call, ByteBuffer chunk) throws IOException {
    int error = chunk.getInt();
    byte[] text = new byte[chunk.getChar()];
    chunk.get(text);
    if (error == 0) {
      throw violation("an error chunk without an error");
    }
    call.noteError(error, Input.text(ByteBuffer.wrap(text)));
  }
}
