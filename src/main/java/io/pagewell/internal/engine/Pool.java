package io.pagewell.internal.engine;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.directory.Directory;
import io.pagewell.internal.engine.directory.Reshaper;
import io.pagewell.internal.engine.directory.VolumePages;
import io.pagewell.internal.engine.io.Crews;
import io.pagewell.internal.engine.io.RangeClaims;
import io.pagewell.internal.engine.io.Store;
import io.pagewell.internal.engine.io.TransferBuffers;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.engine.readahead.Streamers;
import io.pagewell.internal.threads.Jobs;
import io.pagewell.internal.threads.Loop;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** The memory and the policy that volumes share, and the thread for their background work. */
public final class Pool {
  private static final int SMALL_READS_IN_FLIGHT = 256;
  private static final int LARGE_READS_IN_FLIGHT = 24;
  private static final int SMALL_WRITES_IN_FLIGHT = 128;
  private static final int LARGE_WRITES_IN_FLIGHT = 16;

  private final Loop loop = new Loop("pagewell-engine");
  private final Crews crews = new Crews(loop);
  private final Streamers streamers = new Streamers();
  private final Set<Volume> volumes = ConcurrentHashMap.newKeySet();

  /** Those that belong to no volume. */
  private final Jobs jobs = new Jobs(loop, Failures::closed);

  private final Directory directory;
  private final Reshaper reshaper;
  private final TransferBuffers readBuffers;
  private final TransferBuffers writeBuffers;

  /** Held for a change of capacity or policy, and for whatever must not see one half done. */
  private final ReentrantLock reshaping = new ReentrantLock();

  /** Nothing runs until {@link #start}, so a pool that is not started needs no close. */
  public Pool(PoolConfig config) throws IOException {
    directory = new Directory(config, new Counters(), new PolicyRepair(this, loop)::onFailure);
    reshaper = new Reshaper(directory);
    readBuffers = new TransferBuffers(loop, SMALL_READS_IN_FLIGHT, LARGE_READS_IN_FLIGHT);
    writeBuffers = new TransferBuffers(loop, SMALL_WRITES_IN_FLIGHT, LARGE_WRITES_IN_FLIGHT);
  }

  /** Closing the volume closes the device. If this throws, the pool is as it was. */
  public Volume addVolume(BlockDevice device, VolumeConfig config) throws IOException {
    long sizeBytes = device.sizeBytes();
    if (sizeBytes < 0) {
      throw new IllegalArgumentException("the device reports a size of " + sizeBytes + " bytes");
    }
    VolumePages pages = directory.addVolume(sizeBytes, config.reservePages());
    try {
      Store store = new Store(device, pages, crews);
      VolumeIo io =
          new VolumeIo(
              pages, store, new RangeClaims(), readBuffers.newLender(), writeBuffers.newLender());
      int aheadPages = config.readAhead() ? config().aheadFrames() : 0;
      Volume volume = new Volume(io, loop, config, streamers, aheadPages);
      volumes.add(volume);
      return volume;
    } catch (RuntimeException | Error e) {
      pages.leave();
      throw e;
    }
  }

  /** Frees the pages of a volume that has closed or was never used, at a cost that follows them. */
  public void remove(Volume volume) {
    volume.leave();
    volumes.remove(volume);
  }

  public void start() throws IOException {
    loop.start();
  }

  public Loop loop() {
    return loop;
  }

  public PoolConfig config() {
    return directory.config();
  }

  public Directory.Snapshot snapshot() {
    return directory.snapshot();
  }

  public Directory.Snapshot snapshot(Volume volume) {
    return directory.snapshot(volume.pages());
  }

  /** Changes the capacity or the policy. It keeps the pages, or the best of them. */
  public void configure(int capacityPages, String policy) throws IOException {
    reshaping.lock();
    try {
      directory.checkOpen();
      directory.checkReserves(config().with(capacityPages, policy), 0);
      if (capacityPages != config().capacityPages() || !policy.equals(config().policy())) {
        reshaper.configure(config().with(capacityPages, policy));
      }
    } catch (OutOfMemoryError e) {
      throw Failures.because("the cache could not be changed: ", e);
    } finally {
      reshaping.unlock();
    }
  }

  /**
   * Gives back the memory beyond the capacity. If evicted pages cannot be written, it throws, and
   * they keep their frames.
   */
  public void releaseSurplus() throws IOException {
    reshaping.lock();
    try {
      if (reshaper.hasSurplus()) {
        for (Volume volume : volumes) {
          writeRetiredPages(volume);
        }
        jobs.run(reshaper.releaseSurplus());
      }
    } finally {
      reshaping.unlock();
    }
  }

  private static void writeRetiredPages(Volume volume) throws IOException {
    try {
      volume.jobs().run(volume.retiredPagesJob());
    } catch (IOException e) {
      if (!volume.isClosed()) {
        throw e;
      }
    }
  }

  @Nullable Throwable policyFailure() {
    return directory.policyFailure();
  }

  /** Has a new instance of the policy take over from one that threw. */
  void renewPolicyUnlessBusy() throws IOException {
    if (reshaping.tryLock()) {
      try {
        if (!directory.isClosed() && policyFailure() != null) {
          reshaper.configure(config());
        }
      } finally {
        reshaping.unlock();
      }
    }
  }

  /**
   * To be called once, when every volume is closed. It ends the threads and gives the memory back.
   */
  public void close() {
    directory.close();
    jobs.shut();
    crews.close();
    loop.stop();
    readBuffers.discard();
    writeBuffers.discard();
    directory.discardMemory();
  }
}
