package io.pagewell.internal.engine.directory;

import org.jspecify.annotations.Nullable;

/** What the directory and one volume's cleaner tell each other. */
public final class Cleaning {
  private static final int NEVER = Integer.MAX_VALUE;

  private final Directory directory;
  private final VolumePages volume;

  /** Wakes the cleaner, and never waits. */
  private volatile Runnable wake = () -> {};

  /** It is 1 while the cleaner sleeps, so a volume with no dirty page costs no time. */
  private volatile int wakeAtDirtyPages = 1;

  // Guarded by the lock.
  private boolean hurried;
  private boolean sweepIsWanted;

  Cleaning(Directory directory, VolumePages volume) {
    this.directory = directory;
    this.volume = volume;
  }

  public void setCleaner(Runnable newWake) {
    wake = newWake;
  }

  /** Needs no lock. */
  void onDirtyPages(int count) {
    if (count >= wakeAtDirtyPages) {
      wakeAtDirtyPages = NEVER;
      wake.run();
    }
  }

  /** Wakes the cleaner, unless it has yet to look at {@link #pressure} since the last time. */
  void hurry() {
    if (!hurried && volume.holdings.dirty.get() > 0) {
      hurried = true;
      wake.run();
    }
  }

  /** Has all the dirty pages written, however few and young. */
  void askForSweep() {
    sweepIsWanted |= volume.holdings.dirty.get() > 0;
    hurry();
  }

  /**
   * What calls for write-back.
   *
   * @param any whether any page is dirty. If not, and it may sleep, the first to become so wakes
   *     it.
   * @param many whether a sweep over all dirty pages is due, whatever their age
   * @param retired whether the retired pages are due
   * @param waiters whether requests wait for room
   */
  public record Pressure(boolean any, boolean many, boolean retired, boolean waiters) {}

  /**
   * Tells the cleaner what is due.
   *
   * @param maySleep whether it has been awake for a while. A client that commits all the time would
   *     otherwise wake it with every write.
   */
  public Pressure pressure(boolean maySleep) {
    DirectoryLock lock = directory.lock;
    lock.lock();
    try (lock) {
      hurried = false;
      int cleanFrom = volume.quotas.cleanFrom();
      // The threshold first and the count second; a writer does the reverse.
      wakeAtDirtyPages = maySleep ? 1 : cleanFrom;
      int dirty = volume.holdings.dirty.get();
      if (dirty > 0) {
        wakeAtDirtyPages = cleanFrom;
        // Never less, since the threshold no longer suits a cleaner that sleeps.
        dirty = Math.max(dirty, volume.holdings.dirty.get());
      }
      if (dirty >= cleanFrom) {
        wakeAtDirtyPages = NEVER;
      }
      sweepIsWanted &= dirty > 0;
      boolean waiters = directory.room.waitsForCleaner(volume);
      return new Pressure(
          dirty > 0,
          dirty >= cleanFrom || sweepIsWanted,
          directory.life.hasRetiredBatch() || waiters,
          waiters);
    }
  }

  /** To be called before a sweep lists its pages. */
  public void beginSweep() {
    DirectoryLock lock = directory.lock;
    lock.lock();
    try (lock) {
      sweepIsWanted = false;
    }
  }

  /** To be called before a round of the cleaner's picks its pages. Returns its number. */
  public long beginRound() {
    DirectoryLock lock = directory.lock;
    lock.lock();
    try (lock) {
      return directory.room.beginRound();
    }
  }

  /** Tells the requests that wait for room how a round has fared. */
  public void endRound(long round, @Nullable Throwable failure) {
    DirectoryLock lock = directory.lock;
    lock.lock();
    try (lock) {
      directory.room.endRound(volume, round, failure);
    }
  }
}
