package io.pagewell.internal.threads;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** A way into a pool that never has more than its share of the threads. Lanes can be nested. */
public final class Lane implements Executor {
  private record Turn(Runnable task, Runnable afterwards) {}

  private final Executor pool;
  private final Queue<Turn> waiting = new ArrayDeque<>();
  private int freeThreads;

  public Lane(Executor pool, int threads) {
    this.pool = pool;
    freeThreads = threads;
  }

  @Override
  public void execute(Runnable task) {
    execute(task, () -> {});
  }

  /**
   * What comes afterwards has the same thread but is out of the lane, so it may wait for that.
   * Unless this throws, as it does if no thread can be made, both will run.
   */
  public void execute(Runnable task, Runnable afterwards) {
    Turn turn = new Turn(task, afterwards);
    synchronized (this) {
      if (freeThreads == 0) {
        waiting.add(turn);
        return;
      }
      freeThreads--;
    }
    try {
      pool.execute(() -> run(turn));
    } catch (RuntimeException | Error e) {
      // Others may have queued meanwhile, behind the thread that never came.
      run(handOn());
      throw e;
    }
  }

  private void run(@Nullable Turn first) {
    for (Turn turn = first; turn != null; ) {
      Threads.runGuarded(turn.task);
      Turn next = handOn();
      Threads.runGuarded(turn.afterwards);
      turn = next;
    }
  }

  /**
   * Starts the next turn through the pool's queue, so that other lanes get theirs in between.
   *
   * @return that turn if no thread could be made for it, for the caller to run
   */
  private @Nullable Turn handOn() {
    Turn next;
    synchronized (this) {
      next = waiting.poll();
      if (next == null) {
        freeThreads++;
        return null;
      }
    }
    try {
      pool.execute(() -> run(next));
      return null;
    } catch (RuntimeException | Error e) {
      return next;
    }
  }
}
