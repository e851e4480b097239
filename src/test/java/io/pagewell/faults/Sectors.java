package io.pagewell.faults;

import java.nio.ByteBuffer;

/**
 * Sectors that say where they came from: each word holds the number of the write and the number of
 * the sector, so a sector that is torn or in the wrong place is recognised.
 */
final class Sectors {
  static final int BYTES = 512;
  static final int PER_PAGE = 8;

  /** The value of a zeroed sector. */
  static final int ZERO = 0;

  static final int GARBAGE = -1;

  private Sectors() {}

  static void put(ByteBuffer buffer, int index, int sector, int value) {
    for (int i = 0; i < BYTES; i += Long.BYTES) {
      buffer.putLong(index + i, word(sector, value));
    }
  }

  static int get(ByteBuffer buffer, int index, int sector) {
    int value = buffer.getInt(index);
    for (int i = 0; i < BYTES; i += Long.BYTES) {
      if (buffer.getLong(index + i) != word(sector, value)) {
        return GARBAGE;
      }
    }
    return value;
  }

  private static long word(int sector, int value) {
    return value == ZERO ? 0 : (long) value << 32 | sector;
  }
}
