package io.pagewell.internal.remote;

import io.pagewell.internal.protocol.Nbd;
import java.io.IOException;
import java.net.ProtocolException;

/** What a server says of its disk, as far as we rely on it. Only the size may ever change. */
record Export(long sizeBytes, int flags, int minBlockBytes, int maxBlockBytes) {
  /** What every server takes unless it says otherwise, and the most that we send. */
  static final int USUAL_MAX_BYTES = 32 << 20;

  private static final int LARGEST_MIN_BYTES = 64 << 10;
  private static final int SHORTEST_RETRY_BYTES = 4096;
  private static final int USED_FLAGS =
      Nbd.FLAG_READ_ONLY
          | Nbd.FLAG_SEND_FLUSH
          | Nbd.FLAG_SEND_FUA
          | Nbd.FLAG_SEND_TRIM
          | Nbd.FLAG_SEND_WRITE_ZEROES;

  static Export of(long sizeBytes, int flags, long minBytes, long maxBytes) throws IOException {
    if (sizeBytes < 0) {
      throw new ProtocolException("a size of " + Long.toUnsignedString(sizeBytes) + " bytes");
    }
    if (Long.bitCount(minBytes) != 1 || minBytes > LARGEST_MIN_BYTES || maxBytes < minBytes) {
      throw new ProtocolException("block sizes from " + minBytes + " to " + maxBytes + " bytes");
    }
    if (sizeBytes % minBytes != 0) {
      throw new IOException(
          "the end of its %s bytes is out of reach in blocks of %s; resize it to a multiple"
              .formatted(sizeBytes, minBytes));
    }
    int usableMax = (int) (Math.min(maxBytes, USUAL_MAX_BYTES) & -minBytes);
    int usedFlags = (flags & Nbd.FLAG_HAS_FLAGS) == 0 ? 0 : flags & USED_FLAGS;
    return new Export(sizeBytes, usedFlags, (int) minBytes, usableMax);
  }

  Export withSize(long bytes) {
    return new Export(bytes, flags, minBlockBytes, maxBlockBytes);
  }

  /** Whether the two differ in their size at most. */
  boolean hasShapeOf(Export other) {
    // Not by equals: Java 17 keeps the class loader of the last record for which it generated that.
    return flags == other.flags
        && minBlockBytes == other.minBlockBytes
        && maxBlockBytes == other.maxBlockBytes;
  }

  String changeFrom(Export old) {
    return "the export has changed from %s to %s; bring the old one back".formatted(old, this);
  }

  boolean has(int flag) {
    return (flags & flag) != 0;
  }

  long roundDown(long bytes) {
    return bytes & -minBlockBytes;
  }

  long roundUp(long bytes) {
    return roundDown(bytes + minBlockBytes - 1);
  }

  /**
   * A server may limit the length of a request that carries no data, without having said so.
   *
   * @return the length to try next, or 0 if the refusal cannot have been for the length
   */
  int lengthToRetry(Command command, Refusal refusal) {
    boolean carriesData = command.type() == Nbd.CMD_READ || command.type() == Nbd.CMD_WRITE;
    if (carriesData || !refusal.mayBeForLength()) {
      return 0;
    }
    int length = command.lengthBytes();
    int shorter = length > maxBlockBytes ? maxBlockBytes : Integer.highestOneBit(length - 1);
    return shorter < Math.max(minBlockBytes, SHORTEST_RETRY_BYTES) ? 0 : shorter;
  }

  @Override
  public String toString() {
    return "%s bytes in blocks of %s to %s".formatted(sizeBytes, minBlockBytes, maxBlockBytes)
        + (has(Nbd.FLAG_READ_ONLY) ? ", read-only" : "")
        + (has(Nbd.FLAG_SEND_FLUSH) ? "" : ", no flush")
        + (has(Nbd.FLAG_SEND_FUA) ? "" : ", no FUA")
        + (has(Nbd.FLAG_SEND_TRIM) ? "" : ", no trim")
        + (has(Nbd.FLAG_SEND_WRITE_ZEROES) ? "" : ", no zeroing");
  }
}
