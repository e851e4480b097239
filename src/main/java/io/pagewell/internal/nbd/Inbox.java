package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.pagewell.internal.protocol.Nbd;
import java.net.ProtocolException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Iterator;
import org.jspecify.annotations.Nullable;

/** The bytes that a connection has received and not yet turned into requests. */
final class Inbox {
  private final Deque<ByteBuf> received = new ArrayDeque<>();
  private final ByteBuf header = Unpooled.wrappedBuffer(new byte[Request.HEADER_BYTES]).clear();

  void add(ByteBuf bytes) {
    received.add(bytes);
  }

  /** The next request, without its payload, or null if its header is not all here. */
  @Nullable Request nextHeader() throws ProtocolException {
    for (ByteBuf in; header.isWritable() && (in = front()) != null; ) {
      header.writeBytes(in, Math.min(header.writableBytes(), in.readableBytes()));
    }
    if (header.isWritable()) {
      return null;
    }
    if (header.readInt() != Nbd.REQUEST_MAGIC) {
      throw new ProtocolException("it sent something that is not an NBD request");
    }
    Request request = new Request(header);
    header.clear();
    return request;
  }

  /** Gives the request what has come of its payload, and returns whether that is all. */
  boolean fillPayload(Request request) {
    for (ByteBuf in; request.payloadMissingBytes > 0 && (in = front()) != null; ) {
      request.takePayload(in);
    }
    return request.payloadMissingBytes == 0;
  }

  /** Whether the last thing received looks like {@code NBD_CMD_DISC}. */
  boolean endsWithDisconnect() {
    byte[] last = new byte[Request.HEADER_BYTES];
    int missing = last.length;
    for (Iterator<ByteBuf> each = received.descendingIterator(); each.hasNext() && missing > 0; ) {
      ByteBuf in = each.next();
      int count = Math.min(missing, in.readableBytes());
      missing -= count;
      in.getBytes(in.writerIndex() - count, last, missing, count);
    }
    ByteBuf request = Unpooled.wrappedBuffer(last);
    return request.readInt() == Nbd.REQUEST_MAGIC && new Request(request).type == Nbd.CMD_DISC;
  }

  private @Nullable ByteBuf front() {
    while (!received.isEmpty() && !received.element().isReadable()) {
      received.remove().release();
    }
    return received.peek();
  }

  void discard() {
    while (!received.isEmpty()) {
      received.remove().release();
    }
  }
}
