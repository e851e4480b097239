package io.pagewell.internal.engine.readahead;

import io.pagewell.internal.engine.common.Pages;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Recognises sequential reads among the misses, and decides how far to read ahead of each. It does
 * no I/O and is not thread-safe. The advice of {@code analyze} runs it on traces too.
 *
 * <p>Four reads in a row make a stream; chance hardly ever does that. Its window is twice what it
 * has read, so it doubles as it is used up, and a stream that stops has wasted little. The window
 * shrinks when the stream skips pages, when other streams want their share, and when streams have
 * lately ended with most of their window unused.
 */
public final class Streams {
  private static final int READS_IN_A_ROW = 4;
  private static final int CANDIDATES = 32;
  private static final int STREAMS = 16;

  /** A stream's requests may be out of order, or be hits and so unseen, by this many. */
  private static final int SLACK_REQUESTS = 32;

  /** A stream that this many misses have passed by has ended. */
  private static final int IDLE_MISSES = 1024;

  private static final int MAX_CAUTION = 5;

  /**
   * What to do about one read: the range to read ahead, which may be empty.
   *
   * @param readerPage tells any thread how far the stream has come by then
   */
  public record Verdict(long firstPage, long endPage, long streamPages, LongSupplier readerPage) {
    static final Verdict RANDOM = new Verdict(0, 0, 0, () -> 0);
  }

  private static final class Stream implements LongSupplier {
    volatile long nextPage;
    long aheadEndPage;
    long lastMiss;

    int readsBehind;

    /** How far it has come. */
    long pages;

    /** As that, less what it skipped, and bounded. */
    long creditPages;

    @Override
    public long getAsLong() {
      return nextPage;
    }
  }

  private final int budgetPages;
  private final List<Stream> streams = new ArrayList<>();
  private final long[] candidateEnds = new long[CANDIDATES];
  private final long[] candidateStarts = new long[CANDIDATES];
  private final int[] candidateReads = new int[CANDIDATES];
  private int nextCandidate;
  private long misses;

  /** Each step halves every window. */
  private int caution;

  /** How many volumes share the budget. */
  private int sharers = 1;

  /** All windows together stay within the budget. */
  public Streams(int budgetPages) {
    this.budgetPages = budgetPages;
    Arrays.fill(candidateEnds, -1);
  }

  void setSharers(int count) {
    sharers = count;
  }

  public Verdict onMiss(long firstPage, long endPage) {
    misses++;
    if (!streams.isEmpty() && misses - streams.get(0).lastMiss > IDLE_MISSES) {
      endOldest();
    }
    Stream stream = continued(firstPage, endPage);
    if (stream == null) {
      stream = begun(firstPage, endPage);
    }
    if (stream == null) {
      return Verdict.RANDOM;
    }
    stream.lastMiss = misses;
    streams.add(stream);
    return advance(stream);
  }

  /** Takes the stream out of the list, which is in the order of last use. */
  private @Nullable Stream continued(long firstPage, long endPage) {
    long pages = endPage - firstPage;
    for (int i = streams.size() - 1; i >= 0; i--) {
      Stream stream = streams.get(i);
      long skipped = firstPage - stream.nextPage;
      if (Math.abs(skipped) <= SLACK_REQUESTS * pages) {
        long credit = stream.creditPages + pages - Math.max(0, skipped);
        stream.creditPages = Math.max(0, Math.min(credit, (long) budgetPages << caution));
        long advance = Math.max(0, endPage - stream.nextPage);
        stream.pages += advance;
        stream.nextPage = Math.max(stream.nextPage, endPage);
        stream.readsBehind = advance > 0 ? 0 : stream.readsBehind + 1;
        streams.remove(i);
        // Reads that stay behind are not late ones: they reuse what the stream has passed.
        return stream.readsBehind > SLACK_REQUESTS ? null : stream;
      }
    }
    return null;
  }

  private @Nullable Stream begun(long firstPage, long endPage) {
    int i = 0;
    // Unaligned reads share a page with the one before.
    while (i < CANDIDATES
        && candidateEnds[i] != firstPage
        && (candidateEnds[i] != firstPage + 1 || endPage == candidateEnds[i])) {
      i++;
    }
    if (i == CANDIDATES) {
      i = nextCandidate;
      nextCandidate = (nextCandidate + 1) % CANDIDATES;
      candidateStarts[i] = firstPage;
      candidateReads[i] = 0;
    }
    candidateEnds[i] = endPage;
    if (++candidateReads[i] < READS_IN_A_ROW) {
      return null;
    }
    candidateEnds[i] = -1;
    if (streams.size() == STREAMS) {
      endOldest();
    }
    Stream stream = new Stream();
    stream.nextPage = endPage;
    stream.pages = endPage - candidateStarts[i];
    stream.creditPages = stream.pages;
    return stream;
  }

  private void endOldest() {
    Stream ended = streams.remove(0);
    boolean wasteful = 4 * (ended.aheadEndPage - ended.nextPage) > ended.pages;
    caution = Math.max(0, Math.min(MAX_CAUTION, caution + (wasteful ? 1 : -1)));
  }

  private Verdict advance(Stream stream) {
    long window =
        Math.min(
            (2 * stream.creditPages) >> caution, budgetPages / sharers / (activeStreams() + 1));
    long firstPage = Math.max(stream.aheadEndPage, stream.nextPage);
    long endPage = stream.nextPage + window;
    // Few large reads serve a device better than many small ones.
    if (endPage - firstPage < Math.max(1, Math.min(window / 2, Pages.MAX_RUN))) {
      return new Verdict(0, 0, stream.pages, stream);
    }
    stream.aheadEndPage = endPage;
    return new Verdict(firstPage, endPage, stream.pages, stream);
  }

  private int activeStreams() {
    int active = 0;
    for (Stream stream : streams) {
      active += misses - stream.lastMiss <= 4 * STREAMS ? 1 : 0;
    }
    return active;
  }
}
