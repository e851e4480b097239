package io.pagewell.internal.engine.io;

import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Permits;

/**
 * How many transfers write-back, or read-ahead, keeps in flight.
 *
 * <p>While no request waits for a read, depth can only help, so it is as great as the buffers
 * allow. Otherwise a queue in the device would delay those reads. Transfers then take longer than
 * the shortest time seen for their size, so the depth falls while they take half as long again, and
 * rises while they do not.
 */
public final class Depth {
  /** What a transfer that needs a large buffer counts as. */
  private static final int LARGE_WEIGHT = 8;

  private static final int MIN_DEPTH = 8;

  /** A fast device's times are mostly the wait for a processor. */
  private static final long SLACK_NANOS = 200_000;

  private final Store store;
  private final Demand demand;
  private final Permits permits;

  /** For each power of two of pages, or 0 if none was seen. Guarded by this, as is the next. */
  private final long[] unqueuedNanos = new long[Integer.SIZE];

  private double depthBesideReads = 2 * MIN_DEPTH;

  public Depth(Store store, Demand demand) {
    this.demand = demand;
    this.store = store;
    permits = new Permits(store.maxDepth());
  }

  /** For a step of the job. Its next step may start one transfer, which must {@link #leave}. */
  public void enter(Job job, int pages) {
    permits.acquire(job, weight(pages));
  }

  /**
   * Ends what {@link #enter} began.
   *
   * @param elapsedNanos how long the device took, or 0 if it was not asked or failed
   */
  public synchronized void leave(int pages, long elapsedNanos) {
    if (elapsedNanos > 0) {
      adapt(pages, elapsedNanos);
    }
    permits.setLimit(demand.isRecent() ? (int) depthBesideReads : store.maxDepth());
    permits.release(weight(pages));
  }

  private void adapt(int pages, long elapsedNanos) {
    int size = Integer.numberOfLeadingZeros(pages);
    long unqueued = unqueuedNanos[size];
    if (unqueued == 0 || elapsedNanos < unqueued) {
      unqueued = elapsedNanos;
    } else if (depthBesideReads == MIN_DEPTH && permits.taken() <= MIN_DEPTH + LARGE_WEIGHT) {
      // Even the least depth is slow, so the device has changed or the shortest time was a fluke.
      unqueued += (elapsedNanos - unqueued) / 16;
    }
    unqueuedNanos[size] = unqueued;
    boolean queued = elapsedNanos > unqueued + unqueued / 2 + SLACK_NANOS;
    boolean usedUp = permits.taken() >= (int) depthBesideReads;
    double step = (queued ? -0.25 : usedUp ? 0.125 : 0) * weight(pages);
    depthBesideReads = Math.max(MIN_DEPTH, Math.min(store.maxDepth(), depthBesideReads + step));
  }

  private static int weight(int pages) {
    return pages <= TransferBuffers.SMALL_PAGES ? 1 : LARGE_WEIGHT;
  }
}
