package io.pagewell;

import io.pagewell.internal.ssd.Mode;
import io.pagewell.internal.ssd.Settings;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;

/**
 * Describes a second, larger cache on a local SSD, between the memory and the backing store. It
 * keeps its content through a stop, a crash and a power cut.
 *
 * <pre>{@code
 * SsdTier tier = SsdTier.at(Path.of("/ssd/disk.tier")).sizeBytes(100L << 30).mode(SsdMode.ORDERED);
 * try (BlockCache cache = BlockCache.builder().ssd(tier).open(remote)) {
 *   ...
 * }
 * }</pre>
 *
 * <p>A tier belongs to one store. A value that cannot work is an {@link IllegalArgumentException}
 * at once.
 */
public final class SsdTier {
  private static final Duration MIN_LAG = Duration.ofMillis(100);
  private static final Duration MAX_LAG = Duration.ofDays(365);

  private final Path path;
  private long sizeBytes;
  private SsdMode mode = SsdMode.WRITE_THROUGH;
  private long maxLagBytes = Settings.UNLIMITED;
  private long maxLagMillis = Settings.UNLIMITED;
  private long dailyWriteBytes = Settings.UNLIMITED;
  private boolean drainOnClose = true;
  private String storeName = "";

  private SsdTier(Path path) {
    this.path = Objects.requireNonNull(path);
  }

  /**
   * A tier in this file or raw device. It is made there if the path is missing or all zeroes, and
   * anything else is left alone.
   */
  public static SsdTier at(Path path) {
    return new SsdTier(path);
  }

  /** From 16 MiB to 4 TiB. The default is the size that the tier, or its device, has already. */
  public SsdTier sizeBytes(long sizeBytes) {
    Settings.checkSize(sizeBytes);
    this.sizeBytes = sizeBytes;
    return this;
  }

  /** The default is {@link SsdMode#WRITE_THROUGH}. */
  public SsdTier mode(SsdMode mode) {
    this.mode = Objects.requireNonNull(mode);
    return this;
  }

  /** Writes wait while the store lacks this much. By default they go on until the tier is full. */
  public SsdTier maxLagBytes(long maxLagBytes) {
    if (maxLagBytes < BlockCache.PAGE_BYTES) {
      throw new IllegalArgumentException(
          "a lag of " + maxLagBytes + " bytes is less than one 4 KiB page");
    }
    this.maxLagBytes = maxLagBytes;
    return this;
  }

  /** Writes wait while the store lacks one that is this old. By default they do not. */
  public SsdTier maxLag(Duration maxLag) {
    if (maxLag.compareTo(MIN_LAG) < 0 || maxLag.compareTo(MAX_LAG) > 0) {
      throw new IllegalArgumentException("the lag must be from 0.1 seconds to 365 days");
    }
    maxLagMillis = maxLag.toMillis();
    return this;
  }

  /**
   * Once this much has been written to the SSD in a day, no more pages are copied to it until the
   * next. Writes that the mode has to log go on. By default there is no limit.
   */
  public SsdTier dailyWriteBytes(long dailyWriteBytes) {
    if (dailyWriteBytes < 0) {
      throw new IllegalArgumentException("a budget of " + dailyWriteBytes + " bytes is negative");
    }
    this.dailyWriteBytes = dailyWriteBytes;
    return this;
  }

  /**
   * Whether closing the cache brings the tier's dirty data to the store. The default is true. After
   * false, the store must be used only with this tier.
   */
  public SsdTier drainOnClose(boolean drainOnClose) {
    this.drainOnClose = drainOnClose;
    return this;
  }

  /**
   * For a {@link io.pagewell.device.BlockDevice} of your own: a lasting name that tells it from
   * others. Without one, the tier knows it only by its size and by samples of its content.
   */
  public SsdTier storeName(String storeName) {
    this.storeName = Objects.requireNonNull(storeName);
    return this;
  }

  String storeName() {
    return storeName;
  }

  Settings settings() {
    return new Settings(
        path,
        sizeBytes,
        Mode.valueOf(mode.name()),
        maxLagBytes,
        maxLagMillis,
        dailyWriteBytes,
        drainOnClose);
  }
}
