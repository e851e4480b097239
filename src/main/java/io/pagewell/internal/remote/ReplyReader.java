package io.pagewell.internal.remote;

import static io.pagewell.internal.remote.Troubles.violation;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * Takes replies apart, simple or structured, and believes nothing that it can check. It needs no
 * heap for a correct reply.
 */
final class ReplyReader {
  private static final int HEADER_BYTES = 16;
  private static final int ERROR_TYPE_BIT = 1 << 15;
  private static final int ERROR_HEADER_BYTES = 6;
  private static final int DESCRIPTOR_BYTES = 8;
  private static final byte[] ZEROES = new byte[16 << 10];
  private static final String NO_TEXT = "";

  private final ServerInput input;
  private final Exchanges exchanges;

  ReplyReader(ServerInput input, Exchanges exchanges) {
    this.input = input;
    this.exchanges = exchanges;
  }

  /** Reads until some exchange has its whole reply. */
  Exchange next(Negotiation.Result session) throws IOException {
    while (true) {
      ByteBuffer header = input.need(HEADER_BYTES);
      int magic = header.getInt();
      int errorOrFlagsAndType = header.getInt();
      long cookie = header.getLong();
      if (magic == Nbd.SIMPLE_REPLY_MAGIC) {
        return simple(session, find(cookie), errorOrFlagsAndType);
      }
      if (magic != Nbd.STRUCTURED_REPLY_MAGIC || !session.structured()) {
        throw violation("something that is not a reply");
      }
      long length = Integer.toUnsignedLong(input.need(Integer.BYTES).getInt());
      Exchange exchange = find(cookie);
      chunk(session, exchange, errorOrFlagsAndType & 0xffff, length);
      if (((errorOrFlagsAndType >>> Short.SIZE) & Nbd.REPLY_FLAG_DONE) != 0) {
        return exchange;
      }
    }
  }

  private Exchange find(long cookie) throws IOException {
    Exchange exchange = exchanges.find(cookie);
    if (exchange == null) {
      throw violation("a reply to no request");
    }
    return exchange;
  }

  private Exchange simple(Negotiation.Result session, Exchange exchange, int error)
      throws IOException {
    exchange.noteError(error, NO_TEXT);
    Command command = exchange.command;
    if (error == 0 && command.type() == Nbd.CMD_READ) {
      if (session.structured()) {
        throw violation("a simple reply to a read, though structured ones were agreed");
      }
      data(exchange, command.offsetBytes(), command.lengthBytes());
    }
    return exchange;
  }

  private void chunk(Negotiation.Result session, Exchange exchange, int type, long length)
      throws IOException {
    Command command = exchange.command;
    boolean read = command.type() == Nbd.CMD_READ;
    if (type == Nbd.REPLY_TYPE_OFFSET_DATA && read && length >= Long.BYTES) {
      data(exchange, input.need(Long.BYTES).getLong(), length - Long.BYTES);
    } else if (type == Nbd.REPLY_TYPE_OFFSET_HOLE && read && length == Long.BYTES + Integer.BYTES) {
      ByteBuffer hole = input.need((int) length);
      hole(exchange, hole.getLong(), Integer.toUnsignedLong(hole.getInt()));
    } else if (type == Nbd.REPLY_TYPE_BLOCK_STATUS
        && command.type() == Nbd.CMD_BLOCK_STATUS
        && length > DESCRIPTOR_BYTES
        && length % DESCRIPTOR_BYTES == Integer.BYTES) {
      status(session, exchange, length);
    } else if ((type & ERROR_TYPE_BIT) != 0 && length <= ServerInput.MAX_FIELD_BYTES) {
      error(exchange, (int) length);
    } else if (type != Nbd.REPLY_TYPE_NONE || length != 0) {
      throw violation("a chunk of type " + type + " and " + length + " bytes for " + command);
    }
  }

  private void data(Exchange exchange, long offsetBytes, long lengthBytes) throws IOException {
    int index = exchange.expect(offsetBytes, lengthBytes);
    input.fill(exchange, index, index + (int) lengthBytes);
  }

  private static void hole(Exchange exchange, long offsetBytes, long lengthBytes)
      throws IOException {
    int index = exchange.expect(offsetBytes, lengthBytes);
    int end = index + (int) lengthBytes;
    for (; index < end && exchange.call != null; index += ZEROES.length) {
      exchange.command.data().put(index, ZEROES, 0, Math.min(end - index, ZEROES.length));
    }
  }

  /** Keeps the first extent. Only one was asked for, but more do no harm. */
  private void status(Negotiation.Result session, Exchange exchange, long length)
      throws IOException {
    ByteBuffer first = input.need(Integer.BYTES + DESCRIPTOR_BYTES);
    int context = first.getInt();
    boolean empty = first.getInt(first.position()) == 0;
    if (session.allocationContext().orElse(~context) != context || empty) {
      throw violation("an empty extent, or one of a context that was not selected");
    }
    data(exchange, exchange.command.offsetBytes(), DESCRIPTOR_BYTES);
    input.skip(length - Integer.BYTES - DESCRIPTOR_BYTES);
  }

  private void error(Exchange exchange, int length) throws IOException {
    ByteBuffer chunk = input.need(length);
    int start = chunk.position();
    int textBytes = length < ERROR_HEADER_BYTES ? 0 : chunk.getChar(start + Integer.BYTES);
    if (ERROR_HEADER_BYTES + textBytes > length) {
      throw violation("an error chunk that is too short");
    }
    int error = chunk.getInt(start);
    if (error == 0) {
      throw violation("an error chunk without an error");
    }
    String text;
    try {
      text = ServerInput.text(chunk.slice(start + ERROR_HEADER_BYTES, textBytes));
    } catch (OutOfMemoryError e) {
      text = NO_TEXT;
    }
    exchange.noteError(error, text);
    input.skip(length);
  }
}
