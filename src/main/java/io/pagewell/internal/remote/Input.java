package io.pagewell.internal.remote;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;

/** What the server sends, buffered so that one system call can bring several replies. */
final class Input {
  static final int MAX_FIELD_BYTES = 128 << 10;
  private static final int MAX_TEXT_CHARS = 200;

  private final Wire wire;
  private final Deadline deadline;
  private final ByteBuffer buffer;

  Input(Wire wire, Deadline deadline, boolean direct) {
    this.wire = wire;
    this.deadline = deadline;
    int capacity = MAX_FIELD_BYTES + Wire.READ_ROOM_BYTES;
    buffer = (direct ? ByteBuffer.allocateDirect(capacity) : ByteBuffer.allocate(capacity)).flip();
  }

  /** The next bytes, up to {@link #MAX_FIELD_BYTES}. They are valid until the next call. */
  ByteBuffer take(int bytes) throws IOException {
    while (buffer.remaining() < bytes) {
      wire.read(buffer.compact(), deadline);
      buffer.flip();
    }
    ByteBuffer taken = buffer.slice(buffer.position(), bytes);
    buffer.position(buffer.position() + bytes);
    return taken;
  }

  /** At least one byte, and as many more as have arrived. */
  ByteBuffer takeUpTo(int bytes) throws IOException {
    return take(Math.max(1, Math.min(bytes, buffer.remaining())));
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
