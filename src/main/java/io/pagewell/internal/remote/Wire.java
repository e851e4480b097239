package io.pagewell.internal.remote;

import java.io.IOException;
import java.nio.ByteBuffer;

/** A stream of bytes each way, for one reader and one writer at a time. */
interface Wire {
  /** The space that a read needs under TLS, which is more than any record. */
  int READ_ROOM_BYTES = 64 << 10;

  /** Reads what has arrived, perhaps nothing. The end of the stream is an exception. */
  int read(ByteBuffer destination) throws IOException;

  /** Writes what there is room for, and returns whether the socket now has all of it. */
  boolean write(ByteBuffer[] sources, int offset, int count) throws IOException;

  /** Whether the wire has bytes of its own to send, which a write of no buffers would do. */
  boolean owesBytes();

  /**
   * For the reader: waits for bytes or, if asked, for room. It may return early.
   *
   * @return a set of {@link SocketWire#READABLE} and {@link SocketWire#WRITABLE}
   */
  int await(boolean forRoom, long nanos) throws IOException;

  /** The socket at the bottom. */
  SocketWire socket();

  /** Ends the stream, after a moment at most. It never throws. */
  void close(Timeouts timeouts);

  /** For a thread that has the wire to itself. */
  default void writeAll(Deadline deadline, ByteBuffer... sources) throws IOException {
    while (!write(sources, 0, sources.length)) {
      socket().awaitRoom(deadline);
    }
  }

  /** For a thread that has the wire to itself. It may return early. */
  default void awaitBytes(Deadline deadline) throws IOException {
    await(false, SocketWire.napNanos(deadline));
  }

  static boolean anyRemains(ByteBuffer[] buffers, int offset, int count) {
    for (int i = offset + count - 1; i >= offset; i--) {
      if (buffers[i].hasRemaining()) {
        return true;
      }
    }
    return false;
  }
}
