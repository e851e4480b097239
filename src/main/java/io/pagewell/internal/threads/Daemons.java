package io.pagewell.internal.threads;

import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/** Threads that do not keep the program alive. */
public final class Daemons {
  private static final int IDLE_SECONDS = 10;

  private Daemons() {}

  /** It is not started yet. */
  public static Thread thread(String name, Runnable task) {
    Thread thread = new Thread(task, name);
    thread.setDaemon(true);
    return thread;
  }

  /**
   * A pool without a limit, to be used through {@link Lane}s. It wakes the thread that fell idle
   * last, where a fixed pool would go round them all and start each task on a cold stack. Idle
   * threads end, so it needs no close.
   */
  public static Executor pool(String name) {
    return new ThreadPoolExecutor(
        0,
        Integer.MAX_VALUE,
        IDLE_SECONDS,
        TimeUnit.SECONDS,
        new SynchronousQueue<>(),
        task -> thread(name, task));
  }
}
