package io.pagewell.internal.trace.record;

import io.pagewell.trace.Operation;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32C;

/** The constants of our own format, which docs/recording-format.md specifies. */
public final class RecordingFormat {
  /** The newest version. A file that needs nothing of it is written in the first. */
  public static final int VERSION = 2;

  public static final int FIRST_VERSION = 1;
  public static final int MAGIC_BYTES = 8;
  public static final int PAGE_BYTES = 4096;
  public static final int SECTOR_SHIFT = 9;

  public static final int FRAME_BYTES = 13;
  public static final int MAX_PAYLOAD_BYTES = 1 << 20;

  // The most that a file may have of volumes, of one's name and of all names.
  static final int MAX_VOLUMES = 1 << 20;
  static final int MAX_NAME_BYTES = 4096;
  static final int MAX_NAMES_BYTES = 64 << 20;

  public static final byte HEADER = 'H';
  public static final byte EVENTS = 'E';
  public static final byte VOLUME = 'V';
  public static final byte OPENED = 'O';
  public static final byte CLOSED = 'C';
  public static final byte DROPPED = 'D';
  public static final byte END = 'Z';

  /** An operation's code is its index here. */
  public static final List<Operation> OPERATIONS =
      List.of(
          Operation.READ,
          Operation.WRITE,
          Operation.FLUSH,
          Operation.TRIM,
          Operation.ZERO,
          Operation.PREFETCH);

  public static final int OPERATION_MASK = 0xf;
  public static final int IN_SECTORS = 1 << 4;
  public static final int NEW_VOLUME = 1 << 5;
  public static final int DURABLE = 1 << 6;
  public static final int FAILED = 1 << 7;
  public static final int KEEP_ALLOCATED = 1 << 8;
  public static final int PAGE_ID = 1 << 9;

  private RecordingFormat() {}

  static byte[] magic() {
    return new byte[] {(byte) 0x89, 'P', 'W', 'T', '\r', '\n', 0x1a, '\n'};
  }

  public static boolean startsWithMagic(byte[] head) {
    return head.length >= MAGIC_BYTES
        && Arrays.equals(head, 0, MAGIC_BYTES, magic(), 0, MAGIC_BYTES);
  }

  /** The end of a short last page, as far as an offset can reach. */
  public static long roundUpToPage(long sizeBytes) {
    long rounded = (sizeBytes + PAGE_BYTES - 1) & -PAGE_BYTES;
    return rounded < 0 ? sizeBytes : rounded;
  }

  public static int checksum(byte[] bytes, int from, int length) {
    CRC32C crc = new CRC32C();
    crc.update(bytes, from, length);
    return (int) crc.getValue();
  }
}
