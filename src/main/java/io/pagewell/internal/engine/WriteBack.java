package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.DIRTY;
import static io.pagewell.internal.engine.Frames.NONE;
import static io.pagewell.internal.engine.Frames.has;

import io.pagewell.internal.engine.RangeClaims.Claim;
import io.pagewell.internal.threads.Daemons;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Writes dirty pages to the device, in the order of their offsets and in merged runs. */
final class WriteBack {
  private static final int HELPER_THREADS = 7;
  private static final int SPLITS_INTO_EIGHTHS = 7;
  private static final int SMALL_WRITES_IN_FLIGHT = 64;
  private static final int LARGE_WRITES_IN_FLIGHT = 8;

  private final Directory directory;
  private final Frames frames;
  private final RangeClaims claims;
  private final Store store;
  private final Durability durability;
  private final LongAdder cleanedPages = new LongAdder();
  private final TransferBuffers buffers =
      new TransferBuffers(SMALL_WRITES_IN_FLIGHT, LARGE_WRITES_IN_FLIGHT);

  /** Keeps the device's queue filled. When all are busy, the caller does its own work alone. */
  private final ThreadPoolExecutor helpers =
      new ThreadPoolExecutor(
          0,
          HELPER_THREADS,
          10,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          task -> Daemons.thread("pagewell-write-back", task),
          new ThreadPoolExecutor.DiscardPolicy());

  WriteBack(Directory directory, RangeClaims claims, Store store, Durability durability)
      throws IOException {
    this.directory = directory;
    this.claims = claims;
    this.store = store;
    this.durability = durability;
    frames = directory.frames;
  }

  /**
   * When this returns, the device has each page as it was at the call, or newer. A run that fails
   * stays dirty and does not keep the others from being written.
   *
   * @param pages in ascending order
   */
  void write(long[] pages) throws IOException {
    Batch batch = new Batch(pages);
    for (int i = 0; i < Math.min(HELPER_THREADS, batch.runCount / 2); i++) {
      helpers.execute(batch);
    }
    batch.run();
    batch.finishedRuns.acquireUninterruptibly(batch.runCount);
    Throwable failure = batch.failure;
    if (failure != null) {
      throw Failures.because("", failure);
    }
  }

  /** As {@link #write}, for one run, on the calling thread. */
  void writeRun(long firstPage, int pages) throws IOException {
    writeRun(firstPage, pages, () -> false);
  }

  /**
   * As {@link #writeRun}, but it asks the device to make the run durable as it writes it.
   *
   * @param unsyncedChanges {@link Durability}'s count from before the pages were written to
   * @return whether the device did, so that no sync is needed
   */
  boolean writeRunDurably(long firstPage, int pages, long unsyncedChanges) throws IOException {
    return writeRun(firstPage, pages, () -> durability.isNothingAtRiskSince(unsyncedChanges));
  }

  private boolean writeRun(long firstPage, int pages, BooleanSupplier tryDurable)
      throws IOException {
    Claim claim = claims.claim(firstPage, firstPage + pages);
    try {
      ByteBuffer buffer = buffers.acquire(pages);
      try {
        return new Run(firstPage, pages, buffer).write(tryDurable.getAsBoolean());
      } finally {
        buffers.release(buffer);
      }
    } finally {
      claim.release();
    }
  }

  /** How many times a page has become clean. */
  long cleanedPages() {
    return cleanedPages.sum();
  }

  /** The store must be closed. */
  void stop() {
    helpers.shutdown();
    buffers.discard();
  }

  /** Pages cut into runs, which any number of threads take one by one. */
  private final class Batch implements Runnable {
    private final long[] pages;
    private final IntList runStarts = new IntArrayList();
    private final int runCount;
    private final AtomicInteger nextRun = new AtomicInteger();
    private final Semaphore finishedRuns = new Semaphore(0);
    private volatile @Nullable Throwable failure;

    Batch(long[] pages) {
      this.pages = pages;
      long runFirstPage = 0;
      for (int i = 0; i < pages.length; i++) {
        if (i == 0 || pages[i] > pages[i - 1] + 1 || pages[i] - runFirstPage >= Pages.MAX_RUN) {
          runStarts.add(i);
          runFirstPage = pages[i];
        }
      }
      runCount = runStarts.size();
      runStarts.add(pages.length);
    }

    @Override
    public void run() {
      int finished = 0;
      for (int run; (run = nextRun.getAndIncrement()) < runCount; finished++) {
        long firstPage = pages[runStarts.getInt(run)];
        long lastPage = pages[runStarts.getInt(run + 1) - 1];
        try {
          writeRun(firstPage, (int) (lastPage - firstPage) + 1);
        } catch (IOException | RuntimeException | Error e) {
          failure = e;
        }
      }
      finishedRuns.release(finished);
    }
  }

  /** Adjacent pages under a claim. Those that are clean by now split it. */
  private final class Run {
    private final long firstPage;
    private final ByteBuffer buffer;
    private final int[] copiedFrames;
    private final long[] copiedStates;
    private @Nullable IOException failure;

    Run(long firstPage, int pages, ByteBuffer buffer) {
      this.firstPage = firstPage;
      this.buffer = buffer;
      copiedFrames = new int[pages];
      copiedStates = new long[pages];
    }

    boolean write(boolean tryDurable) throws IOException {
      int start = 0;
      for (int i = 0; i <= copiedFrames.length; i++) {
        if (i < copiedFrames.length && copyIfDirty(i)) {
          continue;
        }
        // A page that is clean already may be in the device's cache, where only a sync reaches it.
        boolean whole = i - start == copiedFrames.length;
        if (tryDurable && whole && store.tryWriteDurable(firstPage, i, buffer)) {
          markClean(0, i);
          return true;
        }
        if (i > start && !tryWrite(start, i)) {
          salvage(start, i);
        }
        start = i + 1;
      }
      if (failure != null) {
        throw failure;
      }
      return false;
    }

    /**
     * Narrows a failure down by halves, so that a bad sector costs only its own page. If not even
     * one eighth can be written, the trouble is wider, and more tries would only add to it.
     */
    private void salvage(int start, int end) {
      Queue<int[]> failed = new ArrayDeque<>(List.of(new int[] {start, end}));
      boolean alive = false;
      for (int splits = 0; !failed.isEmpty() && (alive || splits < SPLITS_INTO_EIGHTHS); splits++) {
        int[] part = failed.remove();
        int middle = (part[0] + part[1]) / 2;
        if (middle == part[0]) {
          continue;
        }
        for (int[] half : List.of(new int[] {part[0], middle}, new int[] {middle, part[1]})) {
          if (tryWrite(half[0], half[1])) {
            alive = true;
          } else {
            failed.add(half);
          }
        }
      }
    }

    private boolean tryWrite(int start, int end) {
      try {
        store.write(firstPage + start, end - start, buffer, start * Pages.BYTES);
      } catch (IOException e) {
        failure = e;
        return false;
      }
      markClean(start, end);
      durability.noteUnsyncedChange();
      return true;
    }

    /** Only the lock makes a "no" certain, but a "yes" needs none, so writers copy in parallel. */
    private boolean copyIfDirty(int i) {
      return tryCopy(i) || directory.locked(() -> tryCopy(i));
    }

    private boolean tryCopy(int i) {
      int frame = directory.table.find(firstPage + i);
      if (frame == NONE) {
        return false;
      }
      long state = frames.latch(frame);
      boolean dirty = has(state, DIRTY) && frames.page(frame) == firstPage + i;
      if (dirty) {
        frames.copyOut(frame, 0, buffer, i * Pages.BYTES, Pages.BYTES);
      }
      frames.unlatch(frame, state);
      copiedFrames[i] = frame;
      copiedStates[i] = state;
      return dirty;
    }

    private void markClean(int start, int end) {
      long epoch = durability.epoch();
      directory.lock.lock();
      try {
        for (int i = start; i < end; i++) {
          int frame = copiedFrames[i];
          long state = frames.latch(frame);
          // A page that was written meanwhile stays dirty: the device has only the older data.
          if (has(state, DIRTY) && Frames.sameVersion(state, copiedStates[i])) {
            directory.dirty.remove(frame);
            cleanedPages.increment();
            frames.setSyncEpoch(frame, epoch);
            directory.settle(frame, state & ~DIRTY);
          } else {
            frames.unlatch(frame, state);
          }
        }
        directory.signal();
      } finally {
        directory.lock.unlock();
      }
    }
  }
}
