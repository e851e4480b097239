package io.pagewell.internal.trace;

import io.pagewell.trace.Operation;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32C;

/** The constants of our own format, which docs/trace-formats.md specifies. */
final class RecordingFormat {
  static final int VERSION = 1;
  static final int MAGIC_BYTES = 8;
  static final int PAGE_BYTES = 4096;
  static final int SECTOR_SHIFT = 9;

  static final int FRAME_BYTES = 13;
  static final int MAX_PAYLOAD_BYTES = 1 << 20;

  static final byte HEADER = 'H';
  static final byte EVENTS = 'E';
  static final byte VOLUME = 'V';
  static final byte DROPPED = 'D';
  static final byte END = 'Z';

  /** An operation's code is its index here. */
  static final List<Operation> OPERATIONS =
      List.of(
          Operation.READ,
          Operation.WRITE,
          Operation.FLUSH,
          Operation.TRIM,
          Operation.ZERO,
          Operation.PREFETCH);

  static final int OPERATION_MASK = 0xf;
  static final int IN_SECTORS = 1 << 4;
  static final int NEW_VOLUME = 1 << 5;
  static final int DURABLE = 1 << 6;
  static final int FAILED = 1 << 7;
  static final int KEEP_ALLOCATED = 1 << 8;
  static final int PAGE_ID = 1 << 9;

  private RecordingFormat() {}

  static byte[] magic() {
    return new byte[] {(byte) 0x89, 'P', 'W', 'T', '\r', '\n', 0x1a, '\n'};
  }

  static boolean startsWithMagic(byte[] head) {
    return head.length >= MAGIC_BYTES
        && Arrays.equals(head, 0, MAGIC_BYTES, magic(), 0, MAGIC_BYTES);
  }

  static int checksum(byte[] bytes, int from, int length) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, from, length);
    return (int) crc.getValue();
  }
}
