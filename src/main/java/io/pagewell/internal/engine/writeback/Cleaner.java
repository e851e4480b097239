package io.pagewell.internal.engine.writeback;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.Cleaning;
import io.pagewell.internal.engine.directory.Cleaning.Pressure;
import io.pagewell.internal.engine.directory.VolumePages;
import io.pagewell.internal.threads.Jobs;
import io.pagewell.internal.threads.Loop;
import it.unimi.dsi.fastutil.longs.LongArrayList;
import it.unimi.dsi.fastutil.longs.LongList;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Writes one volume's dirty pages back in the background.
 *
 * <p>When too many pages are dirty, or the oldest nears the age limit, it sweeps over them all in
 * the order of their offsets. A sweep goes in rounds, and each round also takes the retired pages,
 * whose frames misses are waiting for. A round begins as soon as the one before has started its
 * last write, so the device never runs dry between them. After a failure it carries on, one round
 * at a time and with pauses. Only the pool's loop runs it, and only while pages are dirty.
 */
public final class Cleaner {
  private static final int ROUND_PAGES = 512;

  /** Waiting requests fail when rounds do, so these must be long enough to get past a bad patch. */
  private static final int FAILING_ROUND_PAGES = 4096;

  private static final int MAX_RETIRED_PAGES = 4096;
  private static final int MAX_ROUNDS_IN_FLIGHT = 4;
  private static final int TICKS_PER_AGE = 8;
  private static final long RETRY_NANOS = 250_000_000;

  private final WriteBack writeBack;
  private final VolumePages pages;
  private final Cleaning cleaning;
  private final Jobs jobs;
  private final long tickNanos;
  private final Loop.Alarm alarm;
  private final List<Round> rounds = new ArrayList<>(MAX_ROUNDS_IN_FLIGHT);

  /** The pages that were dirty when the sweep began. Later ones could keep it from ever ending. */
  private LongList sweep = LongList.of();

  private int swept;

  /** Whether pages are left from a failure, so that a sweep is due whatever their number or age. */
  private boolean failing;

  private long retryAtNanos = System.nanoTime();

  /** No page that is dirty now and not in the sweep has been dirty since before this. */
  private long allYoungerThanNanos = System.nanoTime();

  private boolean asleep = true;
  private long wokenNanos;

  public Cleaner(WriteBack writeBack, Loop loop, Jobs jobs, long dirtyAgeNanos) {
    this.writeBack = writeBack;
    this.jobs = jobs;
    pages = writeBack.io.pages();
    cleaning = pages.cleaning();
    tickNanos = dirtyAgeNanos / TICKS_PER_AGE;
    alarm = loop.newAlarm(this::look);
  }

  public void start() {
    cleaning.setCleaner(alarm::ring);
  }

  public void stop() {
    alarm.retire();
  }

  private void look() {
    if (pages.isClosed()) {
      return;
    }
    // Set first, so that it looks again even if this look runs out of heap.
    alarm.ringIn(Math.min(RETRY_NANOS, tickNanos));
    for (int i = 0; i < rounds.size(); i++) {
      if (rounds.get(i).ended) {
        conclude(rounds.remove(i--));
      }
    }
    try {
      long nowNanos = System.nanoTime();
      if (asleep) {
        asleep = false;
        wokenNanos = nowNanos;
        allYoungerThanNanos = nowNanos;
      }
      boolean idle = rounds.isEmpty() && !failing && !isSweeping();
      boolean maySleep = idle && nowNanos - wokenNanos >= Math.min(RETRY_NANOS, tickNanos);
      Pressure pressure = cleaning.pressure(maySleep);
      if (maySleep && !pressure.any()) {
        asleep = true;
        alarm.unset();
        return;
      }
      if (mayBeginRound(pressure, nowNanos)) {
        beginRound(pressure, nowNanos);
      }
    } catch (OutOfMemoryError e) {
      // The requests that wait for room must hear of it.
      cleaning.endRound(cleaning.beginRound(), e);
      throw e;
    }
    if (!failing) {
      alarm.ringIn(tickNanos);
    }
  }

  private boolean mayBeginRound(Pressure pressure, long nowNanos) {
    if (failing) {
      return rounds.isEmpty() && (pressure.waiters() || nowNanos - retryAtNanos >= 0);
    }
    return rounds.isEmpty()
        || (rounds.size() < MAX_ROUNDS_IN_FLIGHT && rounds.get(rounds.size() - 1).allStarted);
  }

  private void beginRound(Pressure pressure, long nowNanos) {
    long number = cleaning.beginRound();
    boolean resumed = isSweeping();
    if (!resumed && isSweepDue(pressure, nowNanos)) {
      cleaning.beginSweep();
      sweep = pages.dirty().list(0, Long.MAX_VALUE, Integer.MAX_VALUE);
      swept = 0;
      allYoungerThanNanos = nowNanos;
    } else if (!pressure.any()) {
      allYoungerThanNanos = nowNanos;
    }
    LongArrayList picked = new LongArrayList();
    if (pressure.retired()) {
      pick(withDirtyGaps(pages.dirty().listRetired(MAX_RETIRED_PAGES)), picked);
    }
    int end = Math.min(swept, sweep.size());
    for (boolean found = false; !found && end < sweep.size(); ) {
      int start = end;
      end = Math.min(sweep.size(), start + (failing ? FAILING_ROUND_PAGES : ROUND_PAGES));
      found = pick(sweep.subList(start, end), picked);
    }
    if (!picked.isEmpty()) {
      start(new Round(number, sortedWithoutRepeats(picked)));
    } else if (failing && !resumed) {
      // A flush has written what was left.
      cleaning.endRound(number, null);
      failing = false;
    } else if (resumed) {
      alarm.ring();
    }
    swept = end;
    sweep = isSweeping() ? sweep : LongList.of();
  }

  /** Resident pages here and there would otherwise cut a stream's runs into small writes. */
  private LongList withDirtyGaps(LongList retired) {
    LongArrayList joined = new LongArrayList(retired.size());
    for (int i = 0; i < retired.size(); i++) {
      long page = retired.getLong(i);
      long gapPages = i == 0 ? 0 : page - retired.getLong(i - 1) - 1;
      if (gapPages > 0 && gapPages <= Pages.MAX_GAP) {
        LongList between = pages.dirty().list(page - gapPages, page, Pages.MAX_GAP);
        joined.addAll(between.size() == gapPages ? between : LongList.of());
      }
      joined.add(page);
    }
    return joined;
  }

  private boolean isSweeping() {
    return swept < sweep.size();
  }

  private boolean isSweepDue(Pressure pressure, long nowNanos) {
    // One tick early, since the next look may come that much later.
    boolean aged = nowNanos - allYoungerThanNanos >= (TICKS_PER_AGE - 1) * tickNanos;
    return pressure.any() && (pressure.many() || aged || failing);
  }

  /** Adds the pages that no round has already, and returns whether there were any. */
  private boolean pick(LongList candidates, LongList picked) {
    int before = picked.size();
    for (int i = 0; i < candidates.size(); i++) {
      if (!isInARound(candidates.getLong(i))) {
        picked.add(candidates.getLong(i));
      }
    }
    return picked.size() > before;
  }

  private boolean isInARound(long page) {
    for (int i = 0; i < rounds.size(); i++) {
      LongArrayList taken = rounds.get(i).taken;
      if (Arrays.binarySearch(taken.elements(), 0, taken.size(), page) >= 0) {
        return true;
      }
    }
    return false;
  }

  private static LongArrayList sortedWithoutRepeats(LongArrayList list) {
    long[] pages = list.elements();
    Arrays.sort(pages, 0, list.size());
    int count = 1;
    for (int i = 1; i < list.size(); i++) {
      if (pages[i] != pages[count - 1]) {
        pages[count++] = pages[i];
      }
    }
    list.size(count);
    return list;
  }

  private void start(Round round) {
    try {
      jobs.start(round, round);
    } catch (IOException e) {
      // The volume has closed, and its last flush takes these pages.
      return;
    }
    rounds.add(round);
  }

  private void conclude(Round round) {
    Throwable failure = round.outcome;
    cleaning.endRound(round.number, failure);
    boolean news = !failing;
    // One good round proves little while a sweep has pages left that failed before, or if it began
    // before the failure was known.
    failing = failure != null || (failing && (isSweeping() || !round.isRetry));
    if (failure != null) {
      retryAtNanos = System.nanoTime() + Math.min(RETRY_NANOS, tickNanos) / 2;
    }
    if (failure != null && news) {
      Failures.warn("write-back failed and will be tried again: " + Failures.describe(failure));
    }
  }

  private final class Round extends Batch implements Jobs.Listener {
    final long number;
    final boolean isRetry = failing;
    final LongArrayList taken;
    volatile boolean allStarted;
    volatile boolean ended;
    volatile @Nullable Throwable outcome;

    Round(long number, LongArrayList taken) {
      super(writeBack, taken);
      this.number = number;
      this.taken = taken;
    }

    @Override
    boolean isCancelled() {
      return pages.isClosed();
    }

    @Override
    void onLastRun() {
      // While writes fail, a further round would only queue behind them.
      allStarted = failure() == null;
      alarm.ring();
    }

    @Override
    public void onEnd(@Nullable Throwable failure) {
      outcome = failure;
      ended = true;
      alarm.ring();
    }
  }
}
