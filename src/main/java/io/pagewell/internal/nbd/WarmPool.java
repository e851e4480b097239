package io.pagewell.internal.nbd;

import io.netty.util.concurrent.DefaultThreadFactory;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A bounded number of threads, of which the one that fell idle last gets the next task. The JDK's
 * fixed pool goes round them all, so each task starts on a cold stack.
 */
final class WarmPool implements Executor {
  /** Its queue hands a task to the newest waiter. The bound is ours. */
  private final ThreadPoolExecutor threads;

  /** Bounded by the limits on connections and on their requests. Guarded by this. */
  private final Queue<Runnable> waiting = new ArrayDeque<>();

  private int freeThreads;

  WarmPool(String name, int maxThreads) {
    freeThreads = maxThreads;
    threads =
        new ThreadPoolExecutor(
            0,
            Integer.MAX_VALUE,
            30,
            TimeUnit.SECONDS,
            new SynchronousQueue<>(),
            new DefaultThreadFactory(name, true),
            new ThreadPoolExecutor.DiscardPolicy());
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
    threads.execute(() -> work(task));
  }

  private void work(Runnable first) {
    for (Runnable task = first; task != null; task = next()) {
      try {
        task.run();
      } catch (RuntimeException | Error e) {
        // The thread must go on, or the pool would lose its place for good.
        Log.warn("a request failed: " + e);
      }
    }
  }

  private synchronized @Nullable Runnable next() {
    Runnable task = waiting.poll();
    freeThreads += task == null ? 1 : 0;
    return task;
  }

  void shutdown() {
    threads.shutdown();
  }
}
