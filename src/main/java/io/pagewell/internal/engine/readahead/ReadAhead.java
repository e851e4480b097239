package io.pagewell.internal.engine.readahead;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.directory.Access;
import io.pagewell.internal.engine.directory.FrameRun;
import io.pagewell.internal.engine.directory.MissCursor;
import io.pagewell.internal.engine.io.Demand;
import io.pagewell.internal.engine.io.Depth;
import io.pagewell.internal.engine.io.Load;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Jobs;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Loads what sequential readers will want next, and keeps long ones from filling the cache.
 *
 * <p>A page that is read ahead waits in a frame of its own, outside the capacity, and the policy
 * hears of it only when it is asked for: as a miss. So a wrong guess evicts nothing, a scan does
 * not look like reuse, and the hits stay the simulator's.
 */
public final class ReadAhead {
  /** What finds no room among these is left to the reader. */
  private static final int MAX_WINDOWS = 64;

  private final VolumeIo io;
  private final Jobs jobs;
  private final Depth depth;

  /** A stream's own misses are no reason to hold its read-ahead back. */
  private final Demand randomReads = new Demand();

  private final Streamers streamers;
  private final int maxGapPages;
  private final boolean enabled;
  private final long cutoffPages;
  private final AtomicInteger windows = new AtomicInteger();

  /**
   * Whoever wants pages that could not be read ahead tries again, and gets the error if it lasts.
   */
  private final Jobs.Listener onWindowEnd = failure -> windows.decrementAndGet();

  /** Guarded by itself. */
  private final Streams streams;

  /** For the pool's count of streamers. Guarded by the streams. */
  private long lastPeriod = Long.MIN_VALUE;

  /**
   * Makes one volume's read-ahead.
   *
   * @param budgetPages the most that may be read ahead, which is 0 to read none
   * @param cutoffPages how long a sequential read grows before it bypasses the cache; 0 for ever
   */
  public ReadAhead(VolumeIo io, Jobs jobs, Streamers streamers, int budgetPages, long cutoffPages) {
    this.io = io;
    this.jobs = jobs;
    this.cutoffPages = cutoffPages;
    depth = new Depth(io.store(), randomReads);
    this.streamers = streamers;
    // What a transfer costs a user's device is not known.
    maxGapPages = io.store().startsTransfers() ? Pages.MAX_GAP : 0;
    enabled = budgetPages > 0;
    streams = new Streams(budgetPages);
  }

  /** Notes a read of these pages, of which some miss. Returns whether those bypass the cache. */
  public boolean onMiss(long firstPage, long endPage) throws IOException {
    if (!enabled && cutoffPages == 0) {
      return false;
    }
    Streams.Verdict verdict;
    synchronized (streams) {
      streams.setSharers(streamers.count());
      verdict = streams.onMiss(firstPage, endPage);
      if (enabled && verdict.streamPages() > 0) {
        lastPeriod = streamers.note(lastPeriod);
      }
    }
    if (verdict.streamPages() == 0) {
      randomReads.note();
    }
    long end = Math.min(verdict.endPage(), Pages.startingFrom(io.pages().sizeBytes()));
    if (verdict.firstPage() < end && windows.get() < MAX_WINDOWS) {
      jobs.start(new Window(verdict.firstPage(), end, verdict.readerPage()), onWindowEnd);
    }
    return cutoffPages > 0 && verdict.streamPages() > cutoffPages;
  }

  /** Loads the missing pages of a range, as many runs at once as the depth allows. */
  private final class Window extends Job {
    private final long endPage;
    private final LongSupplier readerPage;
    private long page;

    /** The longest run for which it has a place in the depth, or 0. */
    private int placePages;

    private @Nullable FrameRun run;

    Window(long firstPage, long endPage, LongSupplier readerPage) {
      this.endPage = endPage;
      this.readerPage = readerPage;
      page = firstPage;
    }

    @Override
    protected void begin() {
      windows.incrementAndGet();
      awaitTurn();
    }

    private void awaitTurn() {
      if (page < endPage && failure() == null) {
        placePages = (int) Math.min(endPage - page, Pages.MAX_RUN);
        depth.enter(this, placePages);
        then(this::startLoad);
      }
    }

    private void startLoad() throws IOException {
      int place = placePages;
      FrameRun reserved = new FrameRun(place);
      run = reserved;
      // While this waited, the reader may have come past and loaded some pages itself.
      io.pages()
          .reserveAhead(Math.max(page, readerPage.getAsLong()), endPage, maxGapPages, reserved);
      if (reserved.pages() == 0) {
        return;
      }
      page = reserved.endPage();
      boolean full = reserved.pages() == place;
      MissCursor nobody =
          new MissCursor(
              Access.PREFETCH, Pages.start(reserved.firstPage()), Pages.start(page), null, 0);
      Load load =
          new Load(io, reserved, nobody, false) {
            @Override
            protected void cleanUp() {
              super.cleanUp();
              depth.leave(place, full ? elapsedNanos() : 0);
            }
          };
      run = null;
      placePages = 0;
      spawn(load);
      awaitTurn();
    }

    @Override
    protected void cleanUp() {
      if (run != null) {
        io.pages().abandon(run);
      }
      if (placePages > 0) {
        depth.leave(placePages, 0);
      }
    }
  }
}
