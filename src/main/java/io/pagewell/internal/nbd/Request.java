package io.pagewell.internal.nbd;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.pagewell.internal.protocol.Nbd;

/** One request, from its header until its reply has gone out. */
final class Request {
  static final int HEADER_BYTES = 28;

  final int flags;
  final int type;
  final long cookie;
  final long offsetBytes;
  final long lengthBytes;

  /** Why it is refused, or 0. */
  int error;

  String reason = "";

  /** A write's data. That of a refused write is skipped. */
  ByteBuf payload = Unpooled.EMPTY_BUFFER;

  long payloadMissingBytes;

  /** When all of it had arrived, if anyone wants to know. */
  long startNanos;

  /** The memory that it has been granted, of the connection's own and of the shared. */
  int ownBytes;

  int sharedBytes;

  /** Reads the header that follows the magic number. */
  Request(ByteBuf header) {
    flags = header.readUnsignedShort();
    type = header.readUnsignedShort();
    cookie = header.readLong();
    offsetBytes = header.readLong();
    lengthBytes = header.readUnsignedInt();
    payloadMissingBytes = type == Nbd.CMD_WRITE ? lengthBytes : 0;
  }

  boolean has(int flag) {
    return (flags & flag) != 0;
  }

  boolean changesData() {
    return type == Nbd.CMD_WRITE || type == Nbd.CMD_WRITE_ZEROES || type == Nbd.CMD_TRIM;
  }

  boolean carriesData() {
    return type == Nbd.CMD_READ || type == Nbd.CMD_WRITE;
  }

  boolean overlaps(Request other) {
    return offsetBytes < other.offsetBytes + other.lengthBytes
        && other.offsetBytes < offsetBytes + lengthBytes;
  }

  /** The memory that its data or its reply will take. */
  int costBytes() {
    if (error != 0) {
      return 0;
    }
    int statusBytes = type == Nbd.CMD_BLOCK_STATUS ? Limits.EXTENTS_PER_REPLY * Long.BYTES : 0;
    return carriesData() ? (int) lengthBytes : statusBytes;
  }

  void refuse(int nbdError, String why) {
    error = nbdError;
    reason = why;
  }

  void takePayload(ByteBuf in) {
    int count = (int) Math.min(payloadMissingBytes, in.readableBytes());
    if (error == 0) {
      payload.writeBytes(in, count);
    } else {
      in.skipBytes(count);
    }
    payloadMissingBytes -= count;
  }

  void releasePayload() {
    payload.release();
    payload = Unpooled.EMPTY_BUFFER;
  }
}
