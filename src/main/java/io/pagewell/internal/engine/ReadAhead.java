package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.NONE;

import io.pagewell.internal.threads.Daemons;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * Loads what sequential readers will want next, and keeps long ones from filling the cache.
 *
 * <p>A page that is read ahead waits in a frame of its own, outside the capacity, and the policy
 * hears of it only when it is asked for: as a miss. So a wrong guess evicts nothing, a scan does
 * not look like reuse, and the hits stay the simulator's.
 */
final class ReadAhead {
  private static final int THREADS = 8;
  private static final int WAITING_RUNS = 64;

  private final Directory directory;
  private final Loader loader;
  private final long endOfStorePage;
  private final boolean enabled;
  private final long cutoffPages;

  /** Guarded by itself. */
  private final Streams streams;

  /** What finds no room here is left to the reader. */
  private final ThreadPoolExecutor threads =
      new ThreadPoolExecutor(
          THREADS,
          THREADS,
          10,
          TimeUnit.SECONDS,
          new ArrayBlockingQueue<>(WAITING_RUNS),
          task -> Daemons.thread("pagewell-read-ahead", task),
          new ThreadPoolExecutor.DiscardPolicy());

  ReadAhead(Directory directory, Loader loader, long sizeBytes) {
    this.directory = directory;
    this.loader = loader;
    EngineConfig config = directory.config();
    endOfStorePage = Pages.startingFrom(sizeBytes);
    enabled = config.fixed().readAhead();
    cutoffPages = config.fixed().cutoffPages();
    streams = new Streams(config.aheadFrames());
    threads.allowCoreThreadTimeOut(true);
  }

  /** Notes a read of these pages, of which some miss, and returns how it is to treat those. */
  Access onMiss(long firstPage, long endPage) {
    if (!enabled && cutoffPages == 0) {
      return Access.READ;
    }
    Streams.Verdict verdict;
    synchronized (streams) {
      verdict = streams.onMiss(firstPage, endPage);
    }
    long end = Math.min(verdict.endPage(), endOfStorePage);
    for (long page = verdict.firstPage(); page < end; page += Pages.MAX_RUN) {
      long runFirst = page;
      threads.execute(() -> load(runFirst, Math.min(end, runFirst + Pages.MAX_RUN)));
    }
    return cutoffPages > 0 && verdict.streamPages() > cutoffPages
        ? Access.READ_AROUND
        : Access.READ;
  }

  private void load(long firstPage, long endPage) {
    IntList run = new IntArrayList();
    try {
      for (long page = reserve(firstPage, endPage, run); !run.isEmpty(); ) {
        int pages = run.size();
        long start = Pages.start(page);
        loader.loadAndPublish(
            new Request(Access.PREFETCH, start, start + Pages.start(pages), null, 0), run);
        directory.counters.add(Counter.READ_AHEAD_PAGES, pages);
        page = reserve(page + pages, endPage, run);
      }
    } catch (IOException e) {
      // Whoever wants these pages tries again, and gets the error if it lasts.
      System.getLogger("io.pagewell").log(Level.DEBUG, "read-ahead failed: " + e.getMessage());
    } finally {
      loader.abandon(run);
    }
  }

  /** Takes frames for the first run of missing pages in the range, and returns where it starts. */
  private long reserve(long firstPage, long endPage, IntList run) throws IOException {
    directory.lock.lock();
    try {
      directory.checkOpen();
      long start = firstPage;
      while (start < endPage && directory.table.find(start) != NONE) {
        start++;
      }
      for (long page = start;
          page < endPage && directory.table.find(page) == NONE && directory.makeRoomAhead();
          page++) {
        run.add(directory.beginLoadAhead(page));
      }
      return start;
    } finally {
      directory.lock.unlock();
    }
  }

  void stop() {
    threads.shutdown();
  }
}
