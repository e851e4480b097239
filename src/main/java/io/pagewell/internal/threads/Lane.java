package io.pagewell.internal.threads;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;

/** A way into a pool that never has more than its share of the threads. Lanes can be nested. */
public final class Lane implements Executor {
  private final Executor pool;
  private final Queue<Runnable> waiting = new ArrayDeque<>();
  private int freeThreads;

  public Lane(Executor pool, int threads) {
    this.pool = pool;
    freeThreads = threads;
  }

  @Override
  public void execute(Runnable task) {
    execute(task, () -> {});
  }

  /** What comes afterwards has the same thread but is out of the lane, so it may wait for that. */
  public void execute(Runnable task, Runnable afterwards) {
    Runnable turn =
        () -> {
          try {
            task.run();
          } finally {
            try {
              startNext();
            } finally {
              afterwards.run();
            }
          }
        };
    synchronized (this) {
      if (freeThreads == 0) {
        waiting.add(turn);
        return;
      }
      freeThreads--;
    }
    try {
      pool.execute(turn);
    } catch (RuntimeException | Error e) {
      // No thread could be made. The lane must not shrink for that.
      synchronized (this) {
        freeThreads++;
      }
      throw e;
    }
  }

  /** Through the pool's queue, so that other lanes get their turn in between. */
  private void startNext() {
    Runnable next;
    synchronized (this) {
      next = waiting.poll();
      if (next == null) {
        freeThreads++;
        return;
      }
    }
    pool.execute(next);
  }
}
