package io.pagewell.internal.engine;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.directory.Directory;
import io.pagewell.internal.engine.directory.Reshaper;
import io.pagewell.internal.engine.directory.VolumePages;
import io.pagewell.internal.engine.io.RangeClaims;
import io.pagewell.internal.engine.io.Store;
import io.pagewell.internal.engine.io.TransferBuffers;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Loop;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** The memory and the policy that volumes share, and the thread for their background work. */
public final class Pool {
  private static final int SMALL_READS_IN_FLIGHT = 256;
  private static final int LARGE_READS_IN_FLIGHT = 24;
  private static final int SMALL_WRITES_IN_FLIGHT = 128;
  private static final int LARGE_WRITES_IN_FLIGHT = 16;

  private final Counters counters = new Counters();
  private final Loop loop = new Loop("pagewell-engine");
  private final List<Volume> volumes = new CopyOnWriteArrayList<>();
  private final Directory directory;
  private final Reshaper reshaper;
  private final TransferBuffers readBuffers;
  private final TransferBuffers writeBuffers;

  /** Held for a change of capacity or policy, and for whatever must not see one half done. */
  private final ReentrantLock reshaping = new ReentrantLock();

  private volatile boolean closed;

  /** Nothing runs until {@link #start}, so a pool that is not started needs no close. */
  public Pool(PoolConfig config) throws IOException {
    directory = new Directory(config, counters, new PolicyRepair(this, loop)::onFailure);
    reshaper = new Reshaper(directory);
    readBuffers = new TransferBuffers(SMALL_READS_IN_FLIGHT, LARGE_READS_IN_FLIGHT);
    writeBuffers = new TransferBuffers(SMALL_WRITES_IN_FLIGHT, LARGE_WRITES_IN_FLIGHT);
  }

  /** Once the pool has started, closing it closes the device. */
  public Volume addVolume(BlockDevice device, VolumeConfig config) {
    Store store = new Store(device, counters);
    VolumePages pages = directory.addVolume(store.sizeBytes());
    VolumeIo io = new VolumeIo(pages, store, new RangeClaims(), readBuffers, writeBuffers);
    Volume volume = new Volume(io, loop, config, config().aheadFrames());
    volumes.add(volume);
    return volume;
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

  /** Changes the capacity or the policy. It keeps the pages, or the best of them. */
  public void configure(int capacityPages, String policy) throws IOException {
    reshaping.lock();
    try {
      if (closed) {
        throw Failures.closed();
      }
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
          volume.jobs().run(volume.retiredPagesJob());
        }
        Volume any = volumes.get(0);
        any.jobs().run(reshaper.releaseSurplus(any.pages()));
      }
    } finally {
      reshaping.unlock();
    }
  }

  @Nullable Throwable policyFailure() {
    return directory.policyFailure();
  }

  /** Has a new instance of the policy take over from one that threw. */
  void renewPolicyUnlessBusy() throws IOException {
    if (reshaping.tryLock()) {
      try {
        if (!closed && policyFailure() != null) {
          reshaper.configure(config());
        }
      } finally {
        reshaping.unlock();
      }
    }
  }

  /** The best first. It works after close too. */
  public long[] residentPagesByWorth(Volume volume) throws IOException {
    reshaping.lock();
    try {
      return reshaper.residentPagesByWorth(volume.pages());
    } finally {
      reshaping.unlock();
    }
  }

  /**
   * To be called once. It flushes every volume. Whatever fails, their devices are closed, the
   * threads have ended and the memory is given back.
   */
  public void close() throws IOException {
    closed = true;
    try {
      closeFrom(0);
    } finally {
      loop.stop();
      readBuffers.discard();
      writeBuffers.discard();
      directory.discardMemory();
    }
  }

  private void closeFrom(int index) throws IOException {
    if (index < volumes.size()) {
      try {
        closeFrom(index + 1);
      } finally {
        volumes.get(index).close();
      }
    }
  }
}
