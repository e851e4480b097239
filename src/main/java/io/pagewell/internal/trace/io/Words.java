package io.pagewell.internal.trace.io;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.util.Arrays;

/** Scans text eight bytes at a time. An array needs SLACK_BYTES of room after its text. */
public final class Words {
  public static final int SLACK_BYTES = 24;
  private static final long ONES = 0x0101010101010101L;
  private static final long HIGH = 0x8080808080808080L;
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private Words() {}

  public static long at(byte[] bytes, int index) {
    return (long) LONGS.get(bytes, index);
  }

  /** Up to 8 bytes, with the rest of the word zero. */
  public static long at(byte[] bytes, int index, int count) {
    return count == 0 ? 0 : at(bytes, index) & (-1L >>> (Long.SIZE - Byte.SIZE * count));
  }

  /** The word of up to 8 ASCII characters. */
  public static long of(String text) {
    return at(Arrays.copyOf(text.getBytes(US_ASCII), Long.BYTES), 0);
  }

  public static long toLowerCase(long word) {
    return word | (below(word, 'Z' + 1) & ~below(word, 'A')) >>> 2;
  }

  /** The top bit of each byte that is ASCII and less than {@code bound}. */
  static long below(long word, int bound) {
    return ~(((word | HIGH) - ONES * bound) | word) & HIGH;
  }

  /** The top bit of each byte that is {@code value}. */
  public static long equalTo(long word, int value) {
    return below(word ^ (ONES * value), 1);
  }

  /** Sets the top bit of each ASCII byte that is not {@code value}. All other bits are noise. */
  public static long asciiOtherThan(long word, int value) {
    return ((word | HIGH) ^ (ONES * value)) - ONES;
  }

  /** The top bit of each byte that is not ASCII, or is {@code among} those up to a quote. */
  public static long notPlain(long word, long among) {
    return ((among & ~((word | HIGH) - ONES * ('"' + 1))) | word) & HIGH;
  }

  /** The top bits of a word's bytes, gathered into its lowest eight bits. */
  public static long gather(long word) {
    return ((word & HIGH) * 0x0002040810204081L) >>> 56;
  }

  /** The index of the first byte whose top bit is set, or 8. */
  public static int first(long topBits) {
    return Long.numberOfTrailingZeros(topBits) >>> 3;
  }

  /** Whether these 1 to 8 bytes are all decimal digits. */
  public static boolean areDigits(byte[] bytes, int from, int count) {
    return areBelowTen(digitValues(bytes, from, count));
  }

  private static long digitValues(byte[] bytes, int from, int count) {
    return (at(bytes, from) ^ (ONES * '0')) << (Long.SIZE - Byte.SIZE * count);
  }

  private static boolean areBelowTen(long word) {
    return (((word + ONES * (0x80 - 10)) | word) & HIGH) == 0;
  }

  /** The value of 1 to 8 decimal digits, or -1 if any of them is not a digit. */
  public static long digits(byte[] bytes, int from, int count) {
    long word = digitValues(bytes, from, count);
    if (!areBelowTen(word)) {
      return -1;
    }
    // Each step joins neighbours: digits into pairs, pairs into fours, and fours into eight.
    word = (word * 10 + (word >>> 8)) & 0x00ff00ff00ff00ffL;
    word = (word * 100 + (word >>> 16)) & 0x0000ffff0000ffffL;
    return (word * 10_000 + (word >>> 32)) & 0xffffffffL;
  }
}
