package io.pagewell;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.device.Images;
import io.pagewell.internal.engine.Pool;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.VolumeConfig;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.warm.SavedState;
import io.pagewell.internal.engine.warm.StateFile;
import io.pagewell.internal.engine.warm.WarmRestart;
import io.pagewell.internal.front.DiskLog;
import io.pagewell.internal.memory.MemoryLimits;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.remote.RemoteDevice;
import io.pagewell.internal.ssd.Identity;
import io.pagewell.internal.ssd.Settings;
import io.pagewell.internal.ssd.TierDevice;
import io.pagewell.internal.trace.io.SameFile;
import java.io.Closeable;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Sets up a {@link BlockCache} or a {@link CachePool}. A value that cannot work is an {@link
 * IllegalArgumentException} at once. One builder can open any number of caches.
 */
public final class CacheBuilder {
  private static final long MAX_CAPACITY_BYTES = 1L << 40;

  private static final Duration MIN_DIRTY_AGE = Duration.ofMillis(10);
  private static final Duration MAX_DIRTY_AGE = Duration.ofDays(365);
  private static final Duration MIN_REMOTE_TIMEOUT = Duration.ofMillis(100);
  private static final Duration MAX_REMOTE_TIMEOUT = Duration.ofDays(1);

  private int capacityPages = (256 << 20) / PAGE_BYTES;
  private String policy = Policies.DEFAULT;
  private CacheMode mode = CacheMode.WRITE_BACK;
  private boolean readOnly;
  private boolean directIo = true;
  private int dirtyLimitPages;
  private Duration dirtyAge = Duration.ofSeconds(5);
  private @Nullable Path recording;
  private boolean readAhead;
  private long cutoffPages;
  private boolean advice;
  private @Nullable Path stateFile;
  private @Nullable CachePool pool;
  private long reservePages;
  private @Nullable String recordedName;
  private int spareFrames = 2048;
  private Duration remoteTimeout = Duration.ofSeconds(30);

  private @Nullable Settings ssd;
  private String deviceName = "";

  CacheBuilder() {}

  /**
   * The memory for pages, rounded down to whole pages: from one page up to the machine's memory,
   * and 1 TiB at most. The default is 256 MiB. It is taken from the system as it fills. If the full
   * cache would not fit the heap or the memory, it opens with the largest capacity that does, and
   * logs a warning; {@link CacheStats#capacityPages} gives the real one.
   */
  public CacheBuilder capacityBytes(long capacityBytes) {
    capacityPages = capacityPages(capacityBytes);
    return this;
  }

  static int capacityPages(long capacityBytes) {
    if (capacityBytes < PAGE_BYTES) {
      throw new IllegalArgumentException(
          "a cache of " + capacityBytes + " bytes is too small; it needs at least one 4 KiB page");
    }
    long limitBytes = Math.min(MAX_CAPACITY_BYTES, MemoryLimits.totalBytes());
    if (capacityBytes > limitBytes) {
      throw new IllegalArgumentException(
          "a cache of "
              + (capacityBytes >> 20)
              + " MiB is too large: this machine has memory for "
              + (limitBytes >> 20)
              + " MiB; choose a smaller one");
    }
    return (int) (capacityBytes / PAGE_BYTES);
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
   * The most data that may wait for write-back. Cleaning starts at half of it, and at the limit
   * writers go at the store's pace. The default is half of the capacity, and at least 4 MiB.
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

  /**
   * Whether to load ahead of sequential reads, into 16 MiB beyond the capacity. It changes no hit:
   * a page is admitted only when it is asked for. The default is false.
   */
  public CacheBuilder readAhead(boolean readAhead) {
    this.readAhead = readAhead;
    return this;
  }

  /**
   * Lets a sequential read pass without being cached once it has missed this much, so that a backup
   * leaves the cache as it was. The default is 0, for no cut-off.
   */
  public CacheBuilder sequentialCutoffBytes(long cutoffBytes) {
    if (cutoffBytes < 0) {
      throw new IllegalArgumentException("a cut-off of " + cutoffBytes + " bytes is negative");
    }
    cutoffPages = -Math.floorDiv(-cutoffBytes, PAGE_BYTES);
    return this;
  }

  /** Whether to work out {@link CacheStats#advice}. The default is false. */
  public CacheBuilder advice(boolean advice) {
    this.advice = advice;
    return this;
  }

  /**
   * Saves which pages are resident, never their data, at close and every five minutes; and loads
   * those pages from the store in the background after opening. A file that is stale or damaged
   * costs a warning and a cold start. The file of a {@linkplain #openPool pool} serves all of its
   * caches that have none of their own, and knows each by its store's path or URI and size.
   */
  public CacheBuilder stateFile(Path stateFile) {
    this.stateFile = Objects.requireNonNull(stateFile);
    return this;
  }

  /**
   * For {@link #open(URI)}: how long a request waits for the server's answer, and how long it waits
   * for a lost connection to come back. The default is 30 s.
   */
  public CacheBuilder remoteTimeout(Duration remoteTimeout) {
    if (remoteTimeout.compareTo(MIN_REMOTE_TIMEOUT) < 0
        || remoteTimeout.compareTo(MAX_REMOTE_TIMEOUT) > 0) {
      throw new IllegalArgumentException("the remote time-out must be from 0.1 seconds to a day");
    }
    this.remoteTimeout = remoteTimeout;
    return this;
  }

  /**
   * Has the caches that it opens share a pool's memory. The capacity, the policy, the dirty limit,
   * the advice and the recording are then the pool's, whatever is set here.
   */
  public CacheBuilder pool(CachePool pool) {
    this.pool = Objects.requireNonNull(pool);
    return this;
  }

  /**
   * For a cache in a {@link #pool}: while it holds no more than this, the others' misses do not
   * push its pages out. They may use what it leaves empty. All reserves together can be three
   * quarters of the pool's capacity at most, or opening fails. The default is 0.
   */
  public CacheBuilder reserveBytes(long reserveBytes) {
    if (reserveBytes < 0 || reserveBytes > MAX_CAPACITY_BYTES) {
      throw new IllegalArgumentException(
          "a reserve must be from 0 to 1 TiB, not " + reserveBytes + " bytes");
    }
    reservePages = reserveBytes / PAGE_BYTES;
    return this;
  }

  /**
   * Puts a tier on a local SSD between the memory and the store, as the description stands now.
   * Each cache needs its own. The {@linkplain #mode mode} and the device's figures in {@link
   * CacheStats} then concern the tier and the store together.
   */
  public CacheBuilder ssd(SsdTier tier) {
    ssd = tier.settings();
    deviceName = tier.storeName();
    return this;
  }

  /**
   * For a cache in a {@link #pool}: the name of its volume in the pool's recordings. The default is
   * its path or its URI. With an empty name, as a store of your own has, it goes by its number.
   */
  public CacheBuilder name(String name) {
    recordedName = Objects.requireNonNull(name);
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
    checkIsNotTheStateFile(image, "the image");
    checkIsNotTheTier(image, "the backing store");
    String name = image.toAbsolutePath().normalize().toString();
    return openOrClose(
        Images.open(image, readOnly, directIo, pool != null), name, () -> Identity.of(image));
  }

  /**
   * Opens a disk on an NBD server: {@code nbd://HOST:PORT/EXPORT} or {@code
   * nbd+unix:///EXPORT?socket=PATH}. For TLS, write {@code nbds} and add the parameter {@code
   * tls-certificates=FOLDER}. Nothing locks the disk, and nobody else may write to it.
   *
   * @throws IllegalArgumentException if it is no NBD URI
   * @throws IOException if the server cannot be reached, or refuses
   */
  public BlockCache open(URI remote) throws IOException {
    String name = remote.toString();
    return openOrClose(
        RemoteDevice.open(remote, readOnly, remoteTimeout), name, () -> Identity.named(name));
  }

  private interface Identifier {
    Identity identify() throws IOException;
  }

  private BlockCache openOrClose(BlockDevice device, String name, Identifier identifier)
      throws IOException {
    try {
      return openWithTier(device, name, identifier);
    } catch (IOException | RuntimeException | Error e) {
      try (device) {
        throw e;
      }
    }
  }

  /** Opens a store of your own. If this succeeds, closing the cache closes the device. */
  public BlockCache open(BlockDevice device) throws IOException {
    return openWithTier(device, "", () -> Identity.named(deviceName));
  }

  private BlockCache openWithTier(BlockDevice store, String name, Identifier identifier)
      throws IOException {
    boolean remote = store instanceof RemoteDevice;
    if (ssd == null) {
      return open(store, name, remote);
    }
    checkIsNotTheStateFile(ssd.path(), "the SSD tier");
    checkIsNotTheTier(recording, "the recording");
    TierDevice tier = TierDevice.open(ssd, store, identifier.identify(), readOnly);
    try {
      return open(tier, name, remote);
    } catch (IOException | RuntimeException | Error e) {
      tier.keepDirtyData();
      Closeable allButTheStore = tier::closeTier;
      try (allButTheStore) {
        throw e;
      }
    }
  }

  /**
   * Opens a pool with no caches yet. It takes the capacity, the policy, the dirty limit, the
   * advice, the state file and the recording from this builder. The other settings are for each
   * cache's own.
   */
  public CachePool openPool() throws IOException {
    return withNewPool(
        true,
        false,
        opened -> {
          if (stateFile != null) {
            opened.keepStateIn(new StateFile(stateFile));
          }
          start(opened);
          return opened;
        });
  }

  /** The name lets a state file recognise its store. */
  private BlockCache open(BlockDevice device, String name, boolean remote) throws IOException {
    if (pool == null) {
      return withNewPool(false, remote, own -> join(own, device, name));
    } else if (remote || ssd != null) {
      pool.makeRoom(remote, false, ssd != null);
    }
    return join(pool, device, name);
  }

  private interface PoolUse<T> {
    T apply(CachePool notStarted) throws IOException;
  }

  private <T> T withNewPool(boolean shared, boolean remote, PoolUse<T> use) throws IOException {
    boolean aheadFrames = shared || readAhead;
    int extraFrames = aheadFrames ? 3 * spareFrames : spareFrames;
    MemoryBudget budget =
        new MemoryBudget(new MemoryBudget.Extras(extraFrames, advice, remote, recording != null));
    try {
      int pages = budget.grant(capacityPages, policy);
      PoolConfig config =
          new PoolConfig(pages, policy, dirtyLimitPages, spareFrames, aheadFrames, advice, shared);
      return use.apply(new CachePool(config, budget));
    } catch (IOException | RuntimeException | Error e) {
      budget.close();
      throw e;
    }
  }

  private void start(CachePool opened) throws IOException {
    if (recording != null) {
      checkIsNotTheStateFile(recording, "the recording");
      opened.startRecording(recording);
    }
    opened.start();
  }

  /** If this throws, the device is still the caller's to close. */
  private BlockCache join(CachePool joined, BlockDevice device, String name) throws IOException {
    Pool engine = joined.engine();
    boolean shared = engine.config().shared();
    SavedState state =
        stateFile == null || joined.hasStateIn(stateFile)
            ? joined.state()
            : new SavedState(engine, new StateFile(stateFile), false);
    VolumeConfig config =
        new VolumeConfig(
            readOnly || device.isReadOnly(),
            dirtyAge.toNanos(),
            readAhead,
            cutoffPages,
            shared ? reservePages : 0);
    Volume volume = engine.addVolume(device, config);
    Controls controls;
    BlockCache cache;
    try {
      WarmRestart warmRestart = state == null ? null : state.join(volume, name);
      DiskLog log =
          new DiskLog(volume, Objects.requireNonNullElse(recordedName, name), reservePages);
      controls =
          new Controls(
              joined, volume, log, warmRestart, device instanceof TierDevice tier ? tier : null);
      controls.setMode(mode);
      cache = new BlockCache(joined, volume, controls);
      joined.add(controls);
    } catch (IOException | RuntimeException | Error e) {
      engine.remove(volume);
      throw e;
    }
    if (!shared) {
      start(joined);
    }
    controls.startWarmingUp();
    return cache;
  }

  private void checkIsNotTheTier(@Nullable Path file, String what) throws IOException {
    if (ssd != null && file != null && SameFile.areOneFile(file, ssd.path())) {
      throw new IllegalArgumentException(
          ssd.path() + " is " + what + "; keep the SSD tier in another file");
    }
  }

  private void checkIsNotTheStateFile(Path file, String what) throws IOException {
    if ((stateFile != null && SameFile.areOneFile(file, stateFile))
        || (pool != null && pool.hasStateIn(file))) {
      throw new IllegalArgumentException(file + " is " + what + "; keep the state in another file");
    }
  }
}
