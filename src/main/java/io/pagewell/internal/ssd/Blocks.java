package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** Buffers, seen as rows of blocks of one page. No position or limit is moved. */
final class Blocks {
  private static final byte[] ZEROES = new byte[Pages.BYTES];

  static final int CHECKSUM_OF_ZEROES = checksum(ByteBuffer.wrap(ZEROES), 0);

  private Blocks() {}

  static int count(ByteBuffer buffer) {
    return buffer.limit() / Pages.BYTES;
  }

  static ByteBuffer slice(ByteBuffer buffer, int first, int count) {
    return buffer.slice(first * Pages.BYTES, count * Pages.BYTES);
  }

  static void copy(ByteBuffer source, int sourceBlock, ByteBuffer target, int targetBlock) {
    target.put(targetBlock * Pages.BYTES, source, sourceBlock * Pages.BYTES, Pages.BYTES);
  }

  static void zero(ByteBuffer buffer, int block) {
    buffer.put(block * Pages.BYTES, ZEROES);
  }

  static int checksum(ByteBuffer buffer, int block) {
    return checksum(buffer, block * Pages.BYTES, Pages.BYTES);
  }

  static int checksum(ByteBuffer buffer, int index, int lengthBytes) {
    CRC32C crc = new CRC32C();
    crc.update(buffer.slice(index, lengthBytes));
    return (int) crc.getValue();
  }
}
