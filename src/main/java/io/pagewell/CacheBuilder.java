package io.pagewell;

import static io.pagewell.BlockCache.PAGE_BYTES;

import com.sun.management.OperatingSystemMXBean;
import io.pagewell.device.BlockDevice;
import io.pagewell.internal.device.Images;
import io.pagewell.internal.engine.Engine;
import io.pagewell.internal.engine.EngineConfig;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.trace.Recorder;
import io.pagewell.internal.trace.RecordingHeader;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Sets up a {@link BlockCache}. A value that cannot work is an {@link IllegalArgumentException} at
 * once. One builder can open any number of caches.
 */
public final class CacheBuilder {
  private static final long MAX_CAPACITY_BYTES = 1L << 40;
  private static final int MIN_DEFAULT_DIRTY_PAGES = 1024;
  private static final Duration MIN_DIRTY_AGE = Duration.ofMillis(10);
  private static final Duration MAX_DIRTY_AGE = Duration.ofDays(365);

  private int capacityPages = (256 << 20) / PAGE_BYTES;
  private String policy = Policies.DEFAULT;
  private CacheMode mode = CacheMode.WRITE_BACK;
  private boolean readOnly;
  private boolean directIo = true;
  private int dirtyLimitPages;
  private Duration dirtyAge = Duration.ofSeconds(5);
  private @Nullable Path recording;
  private int spareFrames = 2048;

  CacheBuilder() {}

  /**
   * The memory for pages, rounded down to whole pages: from one page up to the machine's memory,
   * and 1 TiB at most. The default is 256 MiB. It is taken from the system as it fills.
   */
  public CacheBuilder capacityBytes(long capacityBytes) {
    if (capacityBytes < PAGE_BYTES) {
      throw new IllegalArgumentException(
          "a cache of " + capacityBytes + " bytes is too small; it needs at least one 4 KiB page");
    }
    long limitBytes = Math.min(MAX_CAPACITY_BYTES, machineMemoryBytes());
    if (capacityBytes > limitBytes) {
      throw new IllegalArgumentException(
          "a cache of "
              + (capacityBytes >> 20)
              + " MiB is too large: this machine has memory for "
              + (limitBytes >> 20)
              + " MiB; choose a smaller one");
    }
    capacityPages = (int) (capacityBytes / PAGE_BYTES);
    return this;
  }

  /** In a container, this is the container's limit. */
  private static long machineMemoryBytes() {
    try {
      return ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getTotalMemorySize();
    } catch (LinkageError e) {
      // A trimmed runtime may lack the jdk.management module, and the check is only a courtesy.
      return Long.MAX_VALUE;
    }
  }

  /** The replacement policy, as {@code name} or {@code name:key=value}. The default is frd. */
  public CacheBuilder policy(String policy) {
    Policies.validate(policy);
    this.policy = policy;
    return this;
  }

  /** The default is {@link CacheMode#WRITE_BACK}. */
  public CacheBuilder mode(CacheMode mode) {
    this.mode = Objects.requireNonNull(mode);
    return this;
  }

  /** Refuses all changes. Several read-only caches can share an image. */
  public CacheBuilder readOnly(boolean readOnly) {
    this.readOnly = readOnly;
    return this;
  }

  /**
   * Whether {@link #open(Path)} bypasses the kernel's cache, so that nothing is cached twice. The
   * default is true; where the file system refuses, {@link CacheStats#directIo} says so.
   */
  public CacheBuilder directIo(boolean directIo) {
    this.directIo = directIo;
    return this;
  }

  /**
   * The most data that may wait for write-back. Cleaning starts at half of it, and writers slow
   * down from three quarters. The default is half of the capacity, and at least 4 MiB.
   */
  public CacheBuilder dirtyLimitBytes(long dirtyLimitBytes) {
    if (dirtyLimitBytes < PAGE_BYTES) {
      throw new IllegalArgumentException(
          "a dirty limit of " + dirtyLimitBytes + " bytes is less than one 4 KiB page");
    }
    dirtyLimitPages = (int) Math.min(Integer.MAX_VALUE, dirtyLimitBytes / PAGE_BYTES);
    return this;
  }

  /** The longest that a dirty page waits before its write-back starts. The default is 5 s. */
  public CacheBuilder dirtyAge(Duration dirtyAge) {
    if (dirtyAge.compareTo(MIN_DIRTY_AGE) < 0 || dirtyAge.compareTo(MAX_DIRTY_AGE) > 0) {
      throw new IllegalArgumentException(
          "the dirty age must be from 10 ms to 365 days, not " + dirtyAge);
    }
    this.dirtyAge = dirtyAge;
    return this;
  }

  /**
   * Records every request, without its data, for replay and simulation. It replaces an older
   * recording at that path, but no other kind of file.
   */
  public CacheBuilder recordTo(Path recording) {
    this.recording = Objects.requireNonNull(recording);
    return this;
  }

  /** Lets tests run out of spare frames soon. */
  CacheBuilder spareFrames(int spareFrames) {
    this.spareFrames = spareFrames;
    return this;
  }

  /**
   * Opens a file or a raw block device, and locks it against Pagewell and QEMU until the cache
   * closes.
   *
   * @throws IOException if it is missing, in use or mounted
   */
  public BlockCache open(Path image) throws IOException {
    BlockDevice device = Images.open(image, readOnly, directIo);
    try {
      return open(device);
    } catch (IOException | RuntimeException | Error e) {
      try (device) {
        throw e;
      }
    }
  }

  /** Opens a store of your own. If this succeeds, closing the cache closes the device. */
  public BlockCache open(BlockDevice device) throws IOException {
    boolean refusesWrites = readOnly || device.isReadOnly();
    EngineConfig config =
        new EngineConfig(
            capacityPages,
            mode != CacheMode.WRITE_BACK,
            mode != CacheMode.WRITE_AROUND,
            dirtyLimitPages > 0
                ? dirtyLimitPages
                : Math.max(MIN_DEFAULT_DIRTY_PAGES, capacityPages / 2),
            dirtyAge.toNanos(),
            spareFrames);
    Engine engine =
        new Engine(device, Policies.create(policy, capacityPages), config, refusesWrites);
    RecordingHeader header =
        new RecordingHeader(engine.sizeBytes(), capacityPages, policy, mode.toString(), false);
    RequestLog log = new RequestLog(recording == null ? null : Recorder.create(recording, header));
    engine.start();
    return new BlockCache(engine, log, capacityPages, refusesWrites);
  }
}
