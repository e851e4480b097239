package io.pagewell.internal.vhost;

import io.pagewell.internal.export.Command;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** A request to discard or zero some ranges, which it takes in turn. */
final class Erase extends Request {
  // A struct virtio_blk_discard_write_zeroes
  static final int RANGE_BYTES = 16;
  private static final int SECTORS = 8;
  private static final int FLAGS = 12;
  private static final int FLAG_UNMAP = 1;

  /** Our own copy, so that the guest cannot change what has been checked. */
  private final ByteBuffer ranges;

  private int next;

  Erase(Virtqueue queue, boolean zeroes) {
    super(queue, zeroes ? Command.WRITE_ZEROES : Command.TRIM);
    ranges = ByteBuffer.allocate(queue.chain.data.lengthBytes()).order(ByteOrder.LITTLE_ENDIAN);
    queue.chain.data.gather(0, ranges);
  }

  /** The status that it must be refused with, or OK. */
  byte check() {
    int knownFlags = command == Command.TRIM ? 0 : FLAG_UNMAP;
    for (int at = 0; at < ranges.limit(); at += RANGE_BYTES) {
      if ((ranges.getInt(at + FLAGS) & ~knownFlags) != 0) {
        return Virtio.BLK_S_UNSUPP;
      } else if (!queue.device.contains(ranges.getLong(at), sectorsAt(at))) {
        return Virtio.BLK_S_IOERR;
      }
    }
    return Virtio.BLK_S_OK;
  }

  private long sectorsAt(int at) {
    return Integer.toUnsignedLong(ranges.getInt(at + SECTORS));
  }

  @Override
  boolean startNext() {
    int at = next;
    next += RANGE_BYTES;
    if (at < ranges.limit()) {
      long offsetBytes = ranges.getLong(at) * Virtio.SECTOR_BYTES;
      long lengthBytes = sectorsAt(at) * Virtio.SECTOR_BYTES;
      if (command == Command.TRIM) {
        disk.trim(offsetBytes, lengthBytes, this);
      } else {
        disk.writeZeroes(offsetBytes, lengthBytes, ranges.getInt(at + FLAGS) != FLAG_UNMAP, this);
      }
      return true;
    } else if (at == ranges.limit() && durable) {
      disk.flush(this);
      return true;
    }
    return false;
  }
}
