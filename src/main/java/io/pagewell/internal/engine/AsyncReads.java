package io.pagewell.internal.engine;

import io.pagewell.internal.engine.RangeClaims.Claim;
import io.pagewell.internal.threads.Daemons;
import io.pagewell.internal.threads.Lane;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * Reads whose callers do not wait.
 *
 * <p>The common one is small and misses every page. If the device can start a read, and a buffer, a
 * claim and frames are all to be had at once, it takes the steps of a {@link Loader} in two halves,
 * the second on the device's thread. Every other read, and one that fails in this way, is an
 * ordinary read on a thread of a pool.
 */
public final class AsyncReads {
  private static final int THREADS = 128;

  /** Told once how a read has ended. */
  public interface Listener {
    /** With the pages hit, if there is no failure. */
    void onEnd(int hits, @Nullable Throwable failure);
  }

  /** Serves a whole request, waiting as it must, and returns the pages hit. */
  interface Server {
    int serve(Request request) throws IOException;
  }

  private final RangeClaims claims;
  private final Store store;
  private final Loader loader;
  private final MissPath missPath;
  private final Server waiting;
  private final Lane threads = new Lane(Daemons.pool("pagewell-read"), THREADS);

  AsyncReads(RangeClaims claims, Store store, Loader loader, MissPath missPath, Server waiting) {
    this.claims = claims;
    this.store = store;
    this.loader = loader;
    this.missPath = missPath;
    this.waiting = waiting;
  }

  /** Unless this throws, the listener is told, on another thread. */
  void start(Request request, Listener listener) throws IOException {
    Read read = new Read(request, listener);
    if (!read.tryStart()) {
      read.startWaiting();
    }
  }

  private final class Read {
    private final Request request;
    private final Listener listener;
    private final long firstPage;
    private final int pages;
    private final IntList run = new IntArrayList(1);
    private int hits;
    private @Nullable Throwable failure;

    Read(Request request, Listener listener) {
      this.request = request;
      this.listener = listener;
      firstPage = request.page();
      pages = (int) (Pages.startingFrom(request.endBytes) - firstPage);
    }

    /** A large read would hold up the device's one thread with its copying. */
    boolean tryStart() throws IOException {
      ByteBuffer buffer =
          pages <= TransferBuffers.SMALL_PAGES && store.canStartRead(firstPage, pages)
              ? loader.buffers.tryAcquireSmall()
              : null;
      if (buffer == null) {
        return false;
      }
      Claim claim = null;
      boolean started = false;
      try {
        claim = claims.tryClaim(firstPage, firstPage + pages);
        started = claim != null && tryStart(buffer, claim);
        return started;
      } finally {
        if (!started) {
          release(buffer, claim);
        }
      }
    }

    private boolean tryStart(ByteBuffer buffer, Claim claim) throws IOException {
      if (!missPath.tryReserveAll(request, pages, run)) {
        return false;
      }
      store.startRead(firstPage, pages, buffer, whole -> onLoaded(whole, buffer, claim));
      return true;
    }

    private void onLoaded(boolean whole, ByteBuffer buffer, Claim claim) {
      try {
        try {
          if (whole) {
            missPath.countMisses(request.access, request.access.admits(), pages);
            loader.fill(firstPage, run, buffer);
            loader.serveAndPublish(request, run);
          }
        } finally {
          release(buffer, claim);
        }
        if (!whole) {
          startWaiting();
          return;
        }
      } catch (IOException | RuntimeException | Error e) {
        failure = e;
      }
      end();
    }

    private void release(ByteBuffer buffer, @Nullable Claim claim) {
      loader.buffers.release(buffer);
      try {
        loader.abandon(run);
      } finally {
        if (claim != null) {
          claim.release();
        }
      }
    }

    void startWaiting() {
      threads.execute(this::runWaiting, this::end);
    }

    private void runWaiting() {
      try {
        hits = waiting.serve(request);
      } catch (IOException | RuntimeException | Error e) {
        failure = e;
      }
    }

    /** It runs the caller's code, so nothing may be held. */
    private void end() {
      listener.onEnd(hits, failure);
    }
  }
}
