package io.pagewell.internal.engine.warm;

import io.pagewell.internal.engine.Pool;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Loop;
import io.pagewell.internal.threads.Task;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Loads the pages that a state file lists, in the background, and saves the list now and then and
 * at close. It is only a hint, so no failure of it is more than a warning.
 */
public final class WarmRestart {
  private static final int LOADS_IN_FLIGHT = 16;
  private static final long SAVE_NANOS = TimeUnit.MINUTES.toNanos(5);

  /** The list is cut into this many parts by worth, each in offset order so that reads merge. */
  private static final int TIERS = 8;

  private static final long[] NO_PAGES = {};

  private final Pool pool;
  private final Volume volume;
  private final StateFile file;
  private final Loop.Alarm saveAlarm;
  private final AtomicBoolean saveIsQueued = new AtomicBoolean();
  private long[] listed = NO_PAGES;
  private boolean alarmIsSet;

  /** After a load that was cut short, a cache with fewer pages knows less than the file. */
  private volatile int pagesWorthSaving;

  private volatile boolean loading;

  public WarmRestart(Pool pool, Volume volume, StateFile file) {
    this.pool = pool;
    this.volume = volume;
    this.file = file;
    try {
      listed = file.read(volume.sizeBytes(), pool.config().capacityPages());
    } catch (IOException e) {
      Failures.warn("starting cold, since " + file.path() + " is of no use: " + e.getMessage());
    }
    loading = listed.length > 0;
    pagesWorthSaving = listed.length;
    saveAlarm = pool.loop().newAlarm(this::onAlarm);
  }

  /** Whether there are pages still to load. */
  public boolean isLoading() {
    return loading;
  }

  public void start() {
    try {
      volume.jobs().start(new Filler(listed), this::onLoaded);
    } catch (IOException | OutOfMemoryError e) {
      onLoaded(e);
    }
    listed = NO_PAGES;
  }

  private final class Filler extends Job {
    private final long[] pages;
    private int next;

    Filler(long[] pages) {
      this.pages = pages;
    }

    @Override
    protected void begin() {
      for (int i = 0; i < LOADS_IN_FLIGHT && next < pages.length; i++) {
        int start = next;
        next = StateFile.endOfRun(pages, start);
        long offsetBytes = Pages.start(pages[start]);
        long endBytes = Math.min(offsetBytes + Pages.start(next - start), volume.sizeBytes());
        if (offsetBytes < endBytes) {
          spawn(volume.fillFreeSlots(offsetBytes, endBytes));
        }
      }
      if (next < pages.length) {
        afterChildren(this::begin);
      }
    }
  }

  private void onLoaded(@Nullable Throwable failure) {
    pagesWorthSaving = failure == null ? 0 : pagesWorthSaving;
    loading = false;
    saveAlarm.ring();
    if (failure != null && !volume.isClosed()) {
      Failures.warn("the warm restart has stopped: " + Failures.describe(failure));
    }
  }

  private void onAlarm() {
    saveAlarm.ringIn(SAVE_NANOS);
    if (alarmIsSet) {
      pool.loop()
          .runAside(
              new Task() {
                @Override
                public void run() {
                  saveWhileOpen();
                }
              });
    }
    alarmIsSet = true;
  }

  private void saveWhileOpen() {
    // A save that is stuck on its disk must not be joined by another every five minutes.
    if (saveIsQueued.compareAndSet(false, true)) {
      try {
        synchronized (this) {
          if (!volume.isClosed()) {
            pagesWorthSaving = 0;
            save();
          }
        }
      } finally {
        saveIsQueued.set(false);
      }
    }
  }

  /** To be called once the volume has closed, and before it leaves its pool. */
  public void close() {
    saveAlarm.retire();
    save();
  }

  private synchronized void save() {
    try {
      long[] ranked = volume.residentPagesByWorth();
      if (ranked.length < pagesWorthSaving) {
        return;
      }
      int tier = 1 + ranked.length / TIERS;
      for (int start = 0; start < ranked.length; start += tier) {
        Arrays.sort(ranked, start, Math.min(ranked.length, start + tier));
      }
      file.write(volume.sizeBytes(), ranked);
    } catch (IOException | OutOfMemoryError e) {
      Failures.warn("cannot save the state to " + file.path() + ": " + Failures.describe(e));
    }
  }
}
