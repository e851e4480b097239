package io.pagewell.internal.nbd;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;

/** A way into a pool that never has more than its share of the threads. Lanes can be nested. */
final class Lane implements Executor {
  private final Executor pool;
  private final Queue<Runnable> waiting = new ArrayDeque<>();
  private int freeThreads;

  Lane(Executor pool, int threads) {
    this.pool = pool;
    freeThreads = threads;
  }

  @Override
  public void execute(Runnable task) {
    synchronized (this) {
      if (freeThreads == 0) {
        waiting.add(task);
        return;
      }
      freeThreads--;
    }
    pool.execute(() -> run(task));
  }

  private void run(Runnable task) {
    try {
      task.run();
    } finally {
      startNext();
    }
  }

  /** Through the pool's queue, so that other connections get their turn in between. */
  private void startNext() {
    Runnable next;
    synchronized (this) {
      next = waiting.poll();
      if (next == null) {
        freeThreads++;
        return;
      }
    }
    pool.execute(() -> run(next));
  }
}
