package io.pagewell.internal.remote;

import java.io.IOException;
import java.nio.ByteBuffer;

/** A stream of bytes each way, for one reader and one writer at a time. */
interface Wire {
  /** The space that a read needs, which is more than any TLS record. */
  int READ_ROOM_BYTES = 64 << 10;

  /** Reads at least one byte. The end of the stream is an exception. */
  void read(ByteBuffer destination, Deadline deadline) throws IOException;

  /** Writes all that remains in the buffers. */
  void write(Deadline deadline, ByteBuffer... sources) throws IOException;

  /** Ends the stream, and any read or write that waits. */
  void close();

  static boolean anyRemains(ByteBuffer... buffers) {
    for (ByteBuffer buffer : buffers) {
      if (buffer.hasRemaining()) {
        return true;
      }
    }
    return false;
  }
}
