package io.pagewell.internal.vhost;

import io.pagewell.internal.os.Handle;
import io.pagewell.internal.os.UnixSocket;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** Cuts what comes over a socket into messages, holds the latest, and sends the replies. */
final class Messages implements AutoCloseable {
  private static final int HEADER_BYTES = 12;
  private static final int FLAGS = 4;
  private static final int SIZE = 8;
  private static final int MAX_PAYLOAD_BYTES = 4096;
  private static final int VERSION_MASK = 3;
  private static final int VERSION = 1;
  private static final int IS_REPLY = 4;
  private static final int NEEDS_REPLY = 8;

  private final UnixSocket socket;
  private final ByteBuffer input = newBuffer().limit(HEADER_BYTES);
  private final ByteBuffer output = newBuffer();
  private final List<Handle> handles = new ArrayList<>();

  Messages(UnixSocket socket) {
    this.socket = socket;
  }

  private static ByteBuffer newBuffer() {
    return ByteBuffer.allocateDirect(HEADER_BYTES + MAX_PAYLOAD_BYTES)
        .order(ByteOrder.nativeOrder());
  }

  /** A payload to fill in. */
  static ByteBuffer newPayload(int lengthBytes) {
    return ByteBuffer.allocate(lengthBytes).order(ByteOrder.nativeOrder());
  }

  /**
   * Reads what has arrived of the next message, and never beyond it, since descriptors come with
   * the bytes of their own message.
   *
   * @return whether it is whole. It is then the latest, until {@link #finish}.
   * @throws EOFException if the monitor has hung up
   */
  boolean receive() throws IOException {
    while (input.hasRemaining()) {
      int count = socket.receive(input, handles);
      if (handles.size() > UnixSocket.MAX_HANDLES) {
        throw new Refusal("a message has too many file descriptors");
      } else if (count < 0) {
        throw new EOFException();
      } else if (count == 0) {
        return false;
      } else if (input.position() == HEADER_BYTES) {
        checkHeader();
        input.limit(HEADER_BYTES + input.getInt(SIZE));
      }
    }
    return true;
  }

  private void checkHeader() throws Refusal {
    if ((input.getInt(FLAGS) & (VERSION_MASK | IS_REPLY)) != VERSION
        || Integer.compareUnsigned(input.getInt(SIZE), MAX_PAYLOAD_BYTES) > 0) {
      throw new Refusal("the client does not speak vhost-user");
    }
  }

  int type() {
    return input.getInt(0);
  }

  boolean asksForReply() {
    return (input.getInt(FLAGS) & NEEDS_REPLY) != 0;
  }

  ByteBuffer payload(int leastBytes) throws Refusal {
    int length = input.limit() - HEADER_BYTES;
    if (length < leastBytes) {
      throw new Refusal("it has " + length + " bytes, and needs " + leastBytes);
    }
    return input.slice(HEADER_BYTES, length).order(ByteOrder.nativeOrder());
  }

  /** The descriptors, which {@link #finish} closes. */
  List<Handle> handles(int expected) throws Refusal {
    if (handles.size() != expected) {
      throw new Refusal("it has " + handles.size() + " file descriptors, and needs " + expected);
    }
    return handles;
  }

  /** The only descriptor, which the caller must close. */
  Handle takeHandle() throws Refusal {
    return handles(1).remove(0);
  }

  void reply(long value) throws IOException {
    reply(newPayload(Long.BYTES).putLong(0, value), List.of());
  }

  void reply(ByteBuffer payload, List<Handle> files) throws IOException {
    send(socket, type(), IS_REPLY, payload, files);
  }

  /** Sends a message that has no payload and needs no reply, over another socket. */
  void tell(UnixSocket channel, int type) throws IOException {
    send(channel, type, 0, newPayload(0), List.of());
  }

  private void send(UnixSocket to, int type, int flags, ByteBuffer payload, List<Handle> files)
      throws IOException {
    output.clear().putInt(type).putInt(VERSION | flags).putInt(payload.remaining()).put(payload);
    to.send(output.flip(), files);
  }

  /** Makes way for the next message. */
  void finish() {
    handles.forEach(Handle::close);
    handles.clear();
    input.clear().limit(HEADER_BYTES);
  }

  @Override
  public void close() {
    finish();
    socket.close();
  }
}
