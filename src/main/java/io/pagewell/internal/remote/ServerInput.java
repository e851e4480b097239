package io.pagewell.internal.remote;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What the server sends, buffered so that one system call can bring several replies. */
final class ServerInput {
  static final int MAX_FIELD_BYTES = 128 << 10;
  private static final int MAX_TEXT_CHARS = 200;

  /** From this length, saving a copy is worth the system call for a read of its own. */
  private static final int LARGE_BYTES = 32 << 10;

  /** One large payload suggests another, of which little should go through the buffer. */
  private static final int PEEK_BYTES = 256;

  /** Returns when the wire may have bytes. */
  interface Waiter {
    void await(Wire wire) throws IOException;
  }

  private final ByteBuffer buffer;
  private final Waiter waiter;
  private @Nullable Wire wire;
  private boolean afterLargePayload;

  /** With {@code bare}, the wires must be sockets without TLS. */
  ServerInput(boolean bare, Waiter waiter) {
    this.waiter = waiter;
    int capacity = MAX_FIELD_BYTES + Wire.READ_ROOM_BYTES;
    buffer = bare ? ByteBuffer.allocateDirect(capacity) : ByteBuffer.allocate(capacity);
  }

  /** Drops what is left of the last wire's bytes. */
  void attach(Wire newWire) {
    wire = newWire;
    buffer.clear().flip();
  }

  /**
   * The buffer itself, with at least so many bytes remaining, up to {@link #MAX_FIELD_BYTES}. The
   * caller moves its position past those that it takes.
   */
  ByteBuffer need(int bytes) throws IOException {
    Wire source = Objects.requireNonNull(wire);
    while (buffer.remaining() < bytes) {
      waiter.await(source);
      buffer.compact();
      if (afterLargePayload) {
        buffer.limit(Math.max(bytes, PEEK_BYTES));
        afterLargePayload = false;
      }
      source.read(buffer);
      buffer.flip();
    }
    return buffer;
  }

  /** The next bytes, up to {@link #MAX_FIELD_BYTES}. They are valid until the next call. */
  ByteBuffer take(int bytes) throws IOException {
    ByteBuffer taken = need(bytes).slice(buffer.position(), bytes);
    buffer.position(buffer.position() + bytes);
    return taken;
  }

  void skip(long bytes) throws IOException {
    for (long left = bytes; left > 0; ) {
      int count = (int) Math.min(left, need(1).remaining());
      buffer.position(buffer.position() + count);
      left -= count;
    }
  }

  /**
   * Puts the next bytes into a part of an exchange's buffer, straight from the socket if they are
   * many. The call may be given back during any wait, and the rest is then dropped.
   */
  void fill(Exchange exchange, int startIndex, int endIndex) throws IOException {
    Wire source = Objects.requireNonNull(wire);
    boolean large =
        endIndex - startIndex >= LARGE_BYTES
            && buffer.isDirect()
            && exchange.command.data().isDirect();
    for (int index = startIndex; index < endIndex; ) {
      if (!large) {
        need(1);
      }
      Call call = exchange.call;
      if (call == null) {
        skip(endIndex - index);
        return;
      }
      if (buffer.hasRemaining()) {
        int count = Math.min(endIndex - index, buffer.remaining());
        call.command.data().put(index, buffer, buffer.position(), count);
        buffer.position(buffer.position() + count);
        index += count;
      } else {
        index += source.read(call.cursor.limit(endIndex).position(index));
        if (index < endIndex) {
          waiter.await(source);
        }
      }
    }
    afterLargePayload = large && !buffer.hasRemaining();
  }

  boolean hasUnread() {
    return buffer.hasRemaining();
  }

  /** A server's message, made fit for one line of a terminal. */
  static String text(ByteBuffer bytes) {
    String text = UTF_8.decode(bytes).toString().replaceAll("\\p{C}", " ").strip();
    return text.substring(0, Math.min(text.length(), MAX_TEXT_CHARS));
  }
}
