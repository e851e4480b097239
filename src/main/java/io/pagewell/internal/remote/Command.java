package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.nio.ByteBuffer;

/**
 * A request, which can be sent any number of times.
 *
 * @param data from index 0 to its capacity, what a write sends or where a read or block status puts
 *     its answer; its position never moves
 */
record Command(int type, int flags, long offsetBytes, int lengthBytes, ByteBuffer data) {
  static final ByteBuffer NO_DATA = ByteBuffer.allocate(0);
  static final Command FLUSH = new Command(Nbd.CMD_FLUSH, 0, 0, 0, NO_DATA);
  static final Command DISCONNECT = new Command(Nbd.CMD_DISC, 0, 0, 0, NO_DATA);
  static final int HEADER_BYTES = 28;

  long endBytes() {
    return offsetBytes + lengthBytes;
  }

  boolean changesData() {
    return type == Nbd.CMD_WRITE || type == Nbd.CMD_TRIM || type == Nbd.CMD_WRITE_ZEROES;
  }

  boolean isDurable() {
    return (flags & Nbd.CMD_FLAG_FUA) != 0;
  }

  boolean syncs() {
    return type == Nbd.CMD_FLUSH || isDurable();
  }

  /** Fills a buffer of {@link #HEADER_BYTES}, ready to be sent. */
  ByteBuffer encode(long cookie, ByteBuffer header) {
    header.clear().putInt(Nbd.REQUEST_MAGIC).putShort((short) flags).putShort((short) type);
    return header.putLong(cookie).putLong(offsetBytes).putInt(lengthBytes).flip();
  }

  @Override
  public String toString() {
    String range = " of " + lengthBytes + " bytes at offset " + offsetBytes;
    return switch (type) {
      case Nbd.CMD_READ -> "a read" + range;
      case Nbd.CMD_WRITE -> "a write" + range;
      case Nbd.CMD_TRIM -> "a trim" + range;
      case Nbd.CMD_WRITE_ZEROES -> "a zeroing" + range;
      case Nbd.CMD_BLOCK_STATUS -> "a block status" + range;
      case Nbd.CMD_FLUSH -> "a flush";
      default -> "a disconnect";
    };
  }
}
