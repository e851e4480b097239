package io.pagewell.internal.ssd;

import java.nio.file.Path;

/**
 * What the user chose for a tier. A limit that is not wanted is {@link #UNLIMITED}.
 *
 * @param sizeBytes 0 for the size that the tier, or its device, has already
 * @param dailyBytes once this much was written in a day, no more copies are admitted
 */
public record Settings(
    Path path,
    long sizeBytes,
    Mode mode,
    long maxLagBytes,
    long maxLagMillis,
    long dailyBytes,
    boolean drainsOnClose) {
  public static final long UNLIMITED = Long.MAX_VALUE;
  private static final long MIN_BYTES = 16L << 20;

  /** The index numbers its slots with an int. */
  private static final long MAX_BYTES = 4L << 40;

  /** Throws an {@link IllegalArgumentException} unless a tier can have this size. */
  public static void checkSize(long sizeBytes) {
    if (sizeBytes < MIN_BYTES || sizeBytes > MAX_BYTES) {
      throw new IllegalArgumentException(
          "an SSD tier of %d bytes is too %s; choose a size from 16 MiB to 4 TiB"
              .formatted(sizeBytes, sizeBytes < MIN_BYTES ? "small" : "large"));
    }
  }

  /** A tier of the size that it has, without limits. */
  static Settings of(Path path, Mode mode) {
    return new Settings(path, 0, mode, UNLIMITED, UNLIMITED, UNLIMITED, true);
  }
}
