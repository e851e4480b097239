package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.engine.readahead.Streams;
import it.unimi.dsi.fastutil.ints.IntList;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/**
 * Tells which misses the cache would have read ahead, by the engine's own detector of streams. Time
 * passes only while a request waits, so a window arrives with the first wait after it was asked
 * for.
 */
final class ReadAheadModel {
  private static final int BUDGET_PAGES = 4096;
  private static final int MAX_WINDOWS = 64;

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
   */
  record Outcome(State state, int newReads, boolean sequential) {
    static final Outcome NONE = new Outcome(State.NOT_ASKED_FOR, 0, false);
  }

  private static final class Window {
    final long endPage;
    final long waitsBefore;
    long firstPage;
    int uncountedReads;

    Window(long firstPage, long endPage, long waitsBefore) {
      this.firstPage = firstPage;
      this.endPage = endPage;
      this.waitsBefore = waitsBefore;
      uncountedReads = (int) ((endPage - firstPage - 1) / Transfers.MAX_RUN_PAGES + 1);
    }
  }

  private final PageTrace trace;
  private final Streams[] detectors = new Streams[DETECTORS];
  private final Deque<Window> windows = new ArrayDeque<>();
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
      long page = placeOf(missed.getInt(i));
      Window window = windowOf(page);
      if (window == null) {
        state = State.NOT_ASKED_FOR;
        break;
      }
      state = window.waitsBefore == waits ? State.ON_ITS_WAY : state;
      newReads += window.uncountedReads;
      window.uncountedReads = 0;
      window.firstPage = page + 1;
      if (window.firstPage == window.endPage) {
        windows.remove(window);
      }
    }
    long firstPage = placeOf(pages.getInt(0));
    Streams.Verdict verdict =
        detectors[volume % DETECTORS].onMiss(firstPage, firstPage + pages.size());
    if (verdict.firstPage() < verdict.endPage()) {
      if (windows.size() == MAX_WINDOWS) {
        windows.removeFirst();
      }
      windows.addLast(new Window(verdict.firstPage(), verdict.endPage(), waits));
    }
    waits += state == State.ARRIVED ? 0 : 1;
    return new Outcome(state, newReads, verdict.streamPages() > 0);
  }

  /** The detector takes no negative page, and the top bit of a key only tells volumes apart. */
  private long placeOf(int page) {
    return trace.page(page) & Long.MAX_VALUE;
  }

  private @Nullable Window windowOf(long page) {
    for (Window window : windows) {
      if (window.firstPage <= page && page < window.endPage) {
        return window;
      }
    }
    return null;
  }
}
