package io.pagewell.internal.engine;

import io.pagewell.internal.threads.Daemons;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The background thread that writes dirty pages back.
 *
 * <p>When too many pages are dirty, or the oldest nears the age limit, it sweeps over them all in
 * the order of their offsets. A sweep goes in rounds, and each round also takes the retired pages,
 * whose frames misses are waiting for. After a failure it carries on, more slowly.
 */
final class Cleaner {
  private static final int ROUND_PAGES = 4096;
  private static final int TICKS_PER_AGE = 8;
  private static final long RETRY_NANOS = 250_000_000;
  private static final long[] NO_PAGES = {};

  private final Directory directory;
  private final WriteBack writeBack;
  private final Backpressure backpressure;
  private final Wakeup wakeup;

  private final long tickNanos;
  private final Latch stopped = new Latch();

  // The cleaner's thread alone uses the rest.
  private long[] sweep = NO_PAGES;
  private int swept;

  /** Whether pages are left from a failure, so that a sweep is due whatever their number or age. */
  private boolean failing;

  /** No page that is dirty now and not in the sweep has been dirty since before this time. */
  private long allYoungerThanNanos = System.nanoTime();

  Cleaner(Directory directory, WriteBack writeBack, Backpressure backpressure, Wakeup wakeup) {
    this.directory = directory;
    this.writeBack = writeBack;
    this.backpressure = backpressure;
    this.wakeup = wakeup;

    tickNanos = directory.config().fixed().dirtyAgeNanos() / TICKS_PER_AGE;
  }

  void start() {
    Daemons.thread("pagewell-cleaner", this::run).start();
  }

  /** Waits for the thread to end. The directory must be closed. */
  void awaitStop() {
    wakeup.wake();
    stopped.await();
  }

  private void run() {
    try {
      while (!directory.isClosed()) {
        if (!cleanOneRound()) {
          wakeup.sleep(failing ? Math.min(RETRY_NANOS, tickNanos) : tickNanos);
        }
      }
    } finally {
      stopped.open();
    }
  }

  /** Returns whether to go on at once. */
  private boolean cleanOneRound() {
    long startNanos = System.nanoTime();
    long cleanedBefore = writeBack.cleanedPages();
    int pages = 0;
    IOException failure = null;
    try {
      long[] round = nextRound(startNanos);
      pages = round.length;
      writeBack.write(round);
    } catch (IOException e) {
      failure = e;
    } catch (RuntimeException | Error e) {
      // Even out of memory the thread must live, or writers would wait for ever.
      failure = Failures.because("", e);
    }
    if (pages == 0 && failure == null && !(failing && directory.dirty.count() == 0)) {
      return false;
    }
    report(cleanedBefore, System.nanoTime() - startNanos, failure);
    return failure == null;
  }

  private long[] nextRound(long nowNanos) {
    if (swept == sweep.length) {
      sweep = isSweepDue(nowNanos) ? directory.dirty.pages() : NO_PAGES;
      swept = 0;
    }
    long[] retired = urgentPages();
    int count = Math.min(ROUND_PAGES, sweep.length - swept);
    long[] round = Arrays.copyOf(retired, retired.length + count);
    System.arraycopy(sweep, swept, round, retired.length, count);
    swept += count;
    Arrays.sort(round);
    return round;
  }

  private boolean isSweepDue(long nowNanos) {
    int dirtyPages = directory.dirty.count();
    // One tick early, since the next look may come that much later.
    boolean aged = nowNanos - allYoungerThanNanos >= (TICKS_PER_AGE - 1) * tickNanos;
    boolean many = dirtyPages >= directory.config().cleanFromPages();
    boolean due = dirtyPages > 0 && (many || aged || failing);
    if (due || dirtyPages == 0) {
      allYoungerThanNanos = nowNanos;
    }
    return due;
  }

  private long[] urgentPages() {
    directory.lock.lock();
    try {
      boolean urgent = directory.hasRetiredBatch() || backpressure.hasWaiters();
      return urgent ? directory.retiredDirtyPages() : NO_PAGES;
    } finally {
      directory.lock.unlock();
    }
  }

  private void report(long cleanedBefore, long elapsedNanos, @Nullable IOException failure) {
    directory.lock.lock();
    try {
      backpressure.onRound(cleanedBefore, writeBack.cleanedPages(), elapsedNanos, failure);
    } finally {
      directory.lock.unlock();
    }
    if (failure != null && !failing) {
      Failures.warn("write-back failed and will be tried again: " + failure.getMessage());
    }
    // One good round proves little while a sweep has pages left that failed before.
    failing = failure != null || (failing && swept < sweep.length);
  }
}
