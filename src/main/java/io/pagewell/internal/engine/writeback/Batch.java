package io.pagewell.internal.engine.writeback;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.threads.Job;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntArrays;
import it.unimi.dsi.fastutil.longs.LongList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.BooleanSupplier;

/**
 * Writes a list of pages in merged runs, in the order of their offsets, as many at once as the
 * depth allows. When it succeeds, the device has each page as it was at the start, or newer.
 *
 * <p>A run that fails stays dirty and does not keep the others from being written. The rest then go
 * in waves, picked at random. So a wave that fails slowly and wholly speaks for them all, and the
 * batch gives up.
 */
class Batch extends Job {
  private static final int RUNS_PER_WAVE = 32;
  private static final long SLOW_WAVE_NANOS = 25_000_000;

  private final WriteBack writeBack;
  private final LongList pages;
  private final Step startRun = this::startRun;
  private final Step awaitTurn = this::awaitTurn;

  /** Where each run starts in the list. */
  private final IntArrayList runStarts = new IntArrayList();

  private int nextRun;
  private FailureStreak streak = new FailureStreak();
  private boolean shuffled;
  private int runsLeftInWave;
  private BooleanSupplier tryDurable = () -> false;

  /** The pages of the run that has its place in the depth and has not started, or 0. */
  private int waitingPages;

  /** The pages are in ascending order. */
  Batch(WriteBack writeBack, LongList pages) {
    this.writeBack = writeBack;
    this.pages = pages;
    for (int start = 0; start < pages.size(); start += runLength(start)) {
      runStarts.add(start);
    }
  }

  private int runLength(int start) {
    int length = 1;
    while (length < Pages.MAX_RUN
        && start + length < pages.size()
        && pages.getLong(start + length) == pages.getLong(start) + length) {
      length++;
    }
    return length;
  }

  final int runCount() {
    return runStarts.size();
  }

  final void preferDurableWrites() {
    tryDurable = () -> true;
  }

  /** Whether to leave the runs that have not started. */
  boolean isCancelled() {
    return false;
  }

  /** Called when the last run is about to start. */
  void onLastRun() {}

  @Override
  protected final void begin() {
    awaitTurn();
  }

  private void awaitTurn() {
    if (nextRun == runCount()) {
      return;
    }
    if (failure() != null && runsLeftInWave-- == 0) {
      afterChildrenAnyway(this::beginWave);
      return;
    }
    waitingPages = runLength(runStarts.getInt(nextRun));
    writeBack.depth.enter(this, waitingPages);
    then(startRun);
  }

  private void beginWave() {
    if (!shuffled) {
      shuffled = true;
      IntArrays.shuffle(runStarts.elements(), nextRun, runCount(), ThreadLocalRandom.current());
    } else if (!streak.wasEverBroken() && streak.hasReached(RUNS_PER_WAVE / 2, SLOW_WAVE_NANOS)) {
      return;
    }
    streak = new FailureStreak();
    runsLeftInWave = RUNS_PER_WAVE;
    awaitTurn();
  }

  private void startRun() {
    if (isCancelled()) {
      return;
    }
    long firstPage = pages.getLong(runStarts.getInt(nextRun++));
    int count = waitingPages;
    RunWrite write =
        new RunWrite(writeBack, firstPage, count, streak, tryDurable) {
          @Override
          boolean isSyncedAnyway() {
            return true;
          }

          @Override
          protected void cleanUp() {
            super.cleanUp();
            writeBack.depth.leave(count, elapsedNanos());
          }
        };
    waitingPages = 0;
    if (nextRun < runCount()) {
      spawn(write);
      then(awaitTurn);
    } else {
      onLastRun();
      call(write);
    }
  }

  @Override
  protected final void cleanUp() {
    if (waitingPages > 0) {
      writeBack.depth.leave(waitingPages, 0);
    }
  }
}
