package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.engine.readahead.Streams;
import it.unimi.dsi.fastutil.ints.IntList;
import it.unimi.dsi.fastutil.longs.Long2ObjectLinkedOpenHashMap;
import java.util.Arrays;

/**
 * Tells which misses the cache would have read ahead, by the engine's own detector of streams. Time
 * passes only while a request waits, so a window arrives with the first wait after it was asked
 * for.
 */
final class ReadAheadModel {
  private static final int BUDGET_PAGES = 4096;

  /** Each volume has its own detector in the engine. Beyond this many, they share here. */
  private static final int DETECTORS = 256;

  enum State {
    NOT_ASKED_FOR,
    ON_ITS_WAY,
    ARRIVED
  }

  /**
   * What read-ahead did for one read.
   *
   * @param newReads the transfers of the windows that this read is the first to use
   * @param inStream whether it continues a sequential read of over 1 MiB
   */
  record Outcome(State state, int newReads, boolean inStream) {
    static final Outcome NONE = new Outcome(State.NOT_ASKED_FOR, 0, false);
  }

  /** A range that was asked for at once. */
  private static final class Window {
    final long waitsBefore;
    int uncountedReads;

    Window(long pages, long waitsBefore) {
      this.waitsBefore = waitsBefore;
      uncountedReads = (int) ((pages - 1) / Transfers.MAX_RUN_PAGES + 1);
    }
  }

  private final PageTrace trace;
  private final Streams[] detectors = new Streams[DETECTORS];

  /** The pages that were read ahead and not yet asked for, the oldest first. */
  private final Long2ObjectLinkedOpenHashMap<Window> ahead = new Long2ObjectLinkedOpenHashMap<>();

  private long waits;

  ReadAheadModel(PageTrace trace) {
    this.trace = trace;
    Arrays.setAll(detectors, unused -> new Streams(BUDGET_PAGES));
  }

  /** Notes a read of {@code pages}, of which {@code missed} are not in the cache. */
  Outcome onMiss(int volume, IntList pages, IntList missed) {
    State state = State.ARRIVED;
    int newReads = 0;
    for (int i = 0; i < missed.size(); i++) {
      Window window = ahead.remove(placeOf(missed.getInt(i)));
      if (window == null) {
        state = State.NOT_ASKED_FOR;
        continue;
      }
      state = state == State.ARRIVED && window.waitsBefore == waits ? State.ON_ITS_WAY : state;
      newReads += window.uncountedReads;
      window.uncountedReads = 0;
    }
    long firstPage = placeOf(pages.getInt(0));
    Streams.Verdict verdict =
        detectors[volume % DETECTORS].onMiss(firstPage, firstPage + pages.size());
    if (verdict.firstPage() < verdict.endPage()) {
      askFor(verdict.firstPage(), verdict.endPage());
    }
    waits += state == State.ARRIVED ? 0 : 1;
    return new Outcome(state, newReads, verdict.streamPages() > Transfers.MAX_RUN_PAGES);
  }

  /** The engine would not have read ahead a page that the cache held. */
  void onHit(int page) {
    if (!ahead.isEmpty()) {
      ahead.remove(placeOf(page));
    }
  }

  private void askFor(long firstPage, long endPage) {
    Window window = new Window(endPage - firstPage, waits);
    for (long page = firstPage; page < endPage; page++) {
      if (ahead.size() == BUDGET_PAGES) {
        ahead.removeFirst();
      }
      ahead.putIfAbsent(page, window);
    }
  }

  /** The detector takes no negative page, and the top bit of a key only tells volumes apart. */
  private long placeOf(int page) {
    return trace.page(page) & Long.MAX_VALUE;
  }
}
