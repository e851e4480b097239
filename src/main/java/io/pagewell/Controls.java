package io.pagewell;

import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.warm.WarmRestart;
import io.pagewell.internal.front.DiskLog;
import io.pagewell.internal.ssd.Figures;
import io.pagewell.internal.ssd.TierDevice;
import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One cache's place in its pool: its mode, its figures, its state file and its close. */
final class Controls {
  private final CachePool pool;
  private final Volume volume;
  private final DiskLog log;
  private final @Nullable WarmRestart warmRestart;
  private final @Nullable TierDevice tier;
  private volatile CacheMode mode = CacheMode.WRITE_BACK;

  /** A lock of its own, since a close can wait for the store for long. */
  private final Object closing = new Object();

  Controls(
      CachePool pool,
      Volume volume,
      DiskLog log,
      @Nullable WarmRestart warmRestart,
      @Nullable TierDevice tier) {
    this.tier = tier;
    this.pool = pool;
    this.volume = volume;
    this.log = log;
    this.warmRestart = warmRestart;
  }

  Volume volume() {
    return volume;
  }

  DiskLog log() {
    return log;
  }

  CacheMode mode() {
    return mode;
  }

  synchronized void setMode(CacheMode newMode) throws IOException {
    volume.checkOpen();
    mode = Objects.requireNonNull(newMode);
    log.setMode(newMode.toString());
    volume.setWrites(newMode != CacheMode.WRITE_BACK, newMode != CacheMode.WRITE_AROUND);
  }

  void startWarmingUp() {
    if (warmRestart != null) {
      warmRestart.start();
    }
  }

  boolean isWarmingUp() {
    return warmRestart != null && warmRestart.isLoading();
  }

  CacheStats stats() {
    // First, so that a cache which says it is warm also counts every page.
    boolean warmingUp = isWarmingUp();
    return pool.stats(
        pool.engine().snapshot(volume), mode, volume.isDirect(), warmingUp, tierFigures());
  }

  Figures tierFigures() {
    return tier == null ? Figures.NONE : tier.figures();
  }

  void drainTier() throws IOException {
    if (tier != null) {
      tier.drain();
    }
  }

  /** Gives a close that is about to come a head start. That close reports what fails. */
  void startFlush() {
    try {
      volume.jobs().start(volume.flush(), failure -> {});
    } catch (IOException | OutOfMemoryError e) {
      return;
    }
  }

  void close(boolean writesBack) throws IOException {
    synchronized (closing) {
      if (volume.isClosed()) {
        return;
      }
      if (tier != null && !writesBack) {
        tier.keepDirtyData();
      }
      try {
        volume.close(writesBack);
      } finally {
        leave(writesBack);
      }
    }
  }

  private void leave(boolean storeStays) {
    try {
      if (warmRestart != null) {
        warmRestart.close(storeStays);
      }
    } finally {
      pool.onClosed(this);
    }
  }
}
