package io.pagewell.internal.trace;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/** Scans text eight bytes at a time. An array needs SLACK_BYTES of room after its text. */
final class Words {
  static final int SLACK_BYTES = 16;
  private static final long ONES = 0x0101010101010101L;
  private static final long HIGH = 0x8080808080808080L;
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private Words() {}

  static long at(byte[] bytes, int index) {
    return (long) LONGS.get(bytes, index);
  }

  /** The first byte that is neither printable ASCII nor a tab, or else {@code to}. */
  static int findUnusual(byte[] bytes, int from, int to) {
    for (int i = from; i < to; i += Long.BYTES) {
      long word = at(bytes, i);
      long found = (below(word, ' ') & ~equalTo(word, '\t')) | (word & HIGH);
      if (found != 0) {
        return Math.min(to, i + (Long.numberOfTrailingZeros(found) >>> 3));
      }
    }
    return to;
  }

  /** The top bit of each byte that is ASCII and less than {@code bound}. */
  static long below(long word, int bound) {
    return ~(((word | HIGH) - ONES * bound) | word) & HIGH;
  }

  /** The top bit of each byte that is {@code value}. */
  static long equalTo(long word, int value) {
    return below(word ^ (ONES * value), 1);
  }

  /** The value of 1 to 8 decimal digits, or -1 if any of them is not a digit. */
  static long digits(byte[] bytes, int from, int count) {
    long word = (at(bytes, from) ^ (ONES * '0')) << (Long.SIZE - Byte.SIZE * count);
    if (below(word, 10) != HIGH) {
      return -1;
    }
    // Each step joins neighbours: digits into pairs, pairs into fours, and fours into eight.
    word = (word * 10 + (word >>> 8)) & 0x00ff00ff00ff00ffL;
    word = (word * 100 + (word >>> 16)) & 0x0000ffff0000ffffL;
    return (word * 10_000 + (word >>> 32)) & 0xffffffffL;
  }
}
