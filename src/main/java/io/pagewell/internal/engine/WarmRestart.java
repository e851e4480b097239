package io.pagewell.internal.engine;

import io.pagewell.internal.threads.Daemons;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * Loads the pages that a state file lists, in the background, and saves the list now and then and
 * at close. It is only a hint, so no failure of it is more than a warning.
 */
public final class WarmRestart {
  private static final int LOADERS = 8;
  private static final long SAVE_NANOS = TimeUnit.MINUTES.toNanos(5);

  /** The list is cut into this many parts by worth, each in offset order so that reads merge. */
  private static final int TIERS = 8;

  private final Engine engine;
  private final StateFile file;
  private final Wakeup wakeup = new Wakeup();
  private final Latch stopped = new Latch();

  // Guarded by this.
  private long[] pages = {};
  private int next;

  /** After a load that was cut short, a cache with fewer pages knows less than the file. */
  private volatile int pagesWorthSaving;

  private volatile boolean loading;
  private final AtomicBoolean failed = new AtomicBoolean();
  private volatile boolean stopping;

  public WarmRestart(Engine engine, StateFile file) {
    this.engine = engine;
    this.file = file;
    try {
      pages = file.read(engine.config().capacityPages());
    } catch (IOException e) {
      Failures.warn("starting cold, since " + file.path() + " is of no use: " + e.getMessage());
    }
    loading = pages.length > 0;
  }

  /** Whether there are pages still to load. */
  public boolean isLoading() {
    return loading;
  }

  public void start() {
    Daemons.thread("pagewell-state", this::run).start();
  }

  private void run() {
    try {
      if (loading) {
        loadAll();
      }
      long savedNanos = System.nanoTime();
      while (!stopping) {
        wakeup.sleep(SAVE_NANOS);
        if (System.nanoTime() - savedNanos >= SAVE_NANOS) {
          pagesWorthSaving = 0;
          save();
          savedNanos = System.nanoTime();
        }
      }
    } finally {
      stopped.open();
    }
  }

  private void loadAll() {
    Semaphore ended = new Semaphore(0);
    for (int i = 0; i < LOADERS; i++) {
      Daemons.thread("pagewell-state-load", () -> load(ended)).start();
    }
    ended.acquireUninterruptibly(LOADERS);
    synchronized (this) {
      pagesWorthSaving = next == pages.length && !failed.get() ? 0 : pages.length;
      pages = new long[0];
    }
    loading = false;
  }

  private void load(Semaphore ended) {
    try {
      for (long[] run = nextRun(); run.length > 0; run = nextRun()) {
        long offsetBytes = Pages.start(run[0]);
        long lengthBytes = Math.min(Pages.start(run.length), engine.sizeBytes() - offsetBytes);
        engine.fillFreeSlots(offsetBytes, lengthBytes);
      }
    } catch (IOException e) {
      if (!failed.getAndSet(true) && !stopping) {
        Failures.warn("the warm restart has stopped: " + e.getMessage());
      }

    } finally {
      ended.release();
    }
  }

  private synchronized long[] nextRun() {
    int start = next;
    if (next < pages.length && !stopping && !failed.get()) {
      next = StateFile.endOfRun(pages, start);
    }
    return Arrays.copyOfRange(pages, start, next);
  }

  private void save() {
    long[] ranked = engine.residentPagesByWorth();
    if (ranked.length < pagesWorthSaving) {
      return;
    }
    int tier = 1 + ranked.length / TIERS;
    for (int start = 0; start < ranked.length; start += tier) {
      Arrays.sort(ranked, start, Math.min(ranked.length, start + tier));
    }
    try {
      file.write(ranked);
    } catch (IOException e) {
      Failures.warn("cannot save the state to " + file.path() + ": " + e.getMessage());
    }
  }

  /** To be called before the engine closes, so that a load cut short is no cause for a warning. */
  public void beginStop() {
    stopping = true;
    wakeup.wake();
  }

  /** To be called after the engine has closed, which ends the loads' waits and keeps the list. */
  public void finishStop() {
    stopped.await();
    save();
  }
}
