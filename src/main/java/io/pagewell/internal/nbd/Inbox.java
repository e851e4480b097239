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
  private final ByteBuf header =
      Unpooled.wrappedBuffer(new byte[ClientRequest.HEADER_BYTES]).clear();
  private final Clientele clientele;

  /** The memory that it holds, which can be far more than the bytes received. */
  private long heldBytes;

  private boolean hasPermit;

  Inbox(Clientele clientele) {
    this.clientele = clientele;
  }

  void add(ByteBuf bytes) {
    received.add(bytes);
    heldBytes += bytes.capacity();
  }

  /** Whether it may take more bytes although none are being taken out. */
  boolean tryMakeRoom() {
    if (heldBytes < Limits.OWN_BYTES) {
      return true;
    }
    hasPermit = hasPermit || clientele.tryTakeBacklog();
    return hasPermit && heldBytes < Limits.BACKLOG_BYTES;
  }

  void leaveBacklogIfSmall() {
    if (hasPermit && heldBytes < Limits.OWN_BYTES) {
      hasPermit = false;
      clientele.giveBacklog();
    }
  }

  /** The next request, without its payload, or null if its header is not all here. */
  @Nullable ClientRequest nextHeader() throws ProtocolException {
    for (ByteBuf in; header.isWritable() && (in = front()) != null; ) {
      header.writeBytes(in, Math.min(header.writableBytes(), in.readableBytes()));
    }
    if (header.isWritable()) {
      return null;
    }
    if (header.readInt() != Nbd.REQUEST_MAGIC) {
      throw new ProtocolException("it sent something that is not an NBD request");
    }
    ClientRequest request = new ClientRequest(header);
    header.clear();
    return request;
  }

  /** Gives a small write its payload where that lies, without a copy, if it is in one piece. */
  boolean tryLendPayload(ClientRequest request) {
    long bytes = request.payloadMissingBytes;
    ByteBuf in = bytes > 0 && bytes < Buffers.LARGE_BYTES ? front() : null;
    if (in == null || in.readableBytes() < bytes || !in.isDirect() || !in.isContiguous()) {
      return false;
    }
    request.data = in.readRetainedSlice((int) bytes);
    request.payloadMissingBytes = 0;
    return true;
  }

  /** Gives the request what has come of its payload, and returns whether that is all. */
  boolean fillPayload(ClientRequest request) {
    for (ByteBuf in; request.payloadMissingBytes > 0 && (in = front()) != null; ) {
      request.takePayload(in);
    }
    return request.payloadMissingBytes == 0;
  }

  /** Whether the last thing received looks like {@code NBD_CMD_DISC}. */
  boolean endsWithDisconnect() {
    byte[] last = new byte[ClientRequest.HEADER_BYTES];
    int missing = last.length;
    for (Iterator<ByteBuf> each = received.descendingIterator(); each.hasNext() && missing > 0; ) {
      ByteBuf in = each.next();
      int count = Math.min(missing, in.readableBytes());
      missing -= count;
      in.getBytes(in.writerIndex() - count, last, missing, count);
    }
    ByteBuf request = Unpooled.wrappedBuffer(last);
    return request.readInt() == Nbd.REQUEST_MAGIC
        && new ClientRequest(request).type == Nbd.CMD_DISC;
  }

  private @Nullable ByteBuf front() {
    while (!received.isEmpty() && !received.element().isReadable()) {
      dropFront();
    }
    return received.peek();
  }

  void discard() {
    while (!received.isEmpty()) {
      dropFront();
    }
    leaveBacklogIfSmall();
  }

  private void dropFront() {
    ByteBuf front = received.remove();
    heldBytes -= front.capacity();
    front.release();
  }
}
