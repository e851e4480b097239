package io.pagewell.internal.threads;

import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/**
 * Keeps a loop going although it runs tasks that may wait, even for the loop itself.
 *
 * <p>Handing each task to another thread would cost more than most tasks do. So the loop's thread
 * runs them, and a watcher starts the loop on a new thread if one takes too long. One thread at a
 * time has the loop, and it sees all that the last one did there.
 */
public final class Relay {
  private static final long PATIENCE_NANOS = 5_000_000;

  private final String name;
  private final Runnable loop;
  private final Thread watcher;

  /** Odd while the loop's thread is in a task. Whoever makes it even again has the loop. */
  private final AtomicLong turn = new AtomicLong();

  private volatile boolean watcherDozes;
  private volatile boolean stopped;

  public Relay(String name, Runnable loop) {
    this.name = name;
    this.loop = loop;
    watcher = Daemons.thread(name + "-watcher", this::watch);
  }

  /** If this throws, the loop has not run. */
  public void start() {
    watcher.start();
    try {
      Daemons.thread(name, loop).start();
    } catch (OutOfMemoryError e) {
      stop();
      throw e;
    }
  }

  /**
   * For the loop to call.
   *
   * @return false if another thread has the loop now, so that this one must leave it untouched
   */
  public boolean runAside(Runnable task) {
    long mine = turn.incrementAndGet();
    if (watcherDozes) {
      watcherDozes = false;
      LockSupport.unpark(watcher);
    }
    Daemons.runGuarded(task);
    // A task's interrupt would turn every later pause of the loop into a spin.
    Thread.interrupted();
    return turn.compareAndSet(mine, mine + 1);
  }

  /** For the loop to call as it ends. */
  public void stop() {
    stopped = true;
    LockSupport.unpark(watcher);
  }

  private void watch() {
    while (!stopped) {
      long seen = turn.get();
      pause();
      if (seen % 2 == 1 && turn.compareAndSet(seen, seen + 1)) {
        restart();
      } else if (turn.get() == seen) {
        doze(seen);
      }
    }
  }

  private void doze(long seen) {
    while (true) {
      // Each time, since a thread that has lost the loop may clear it late.
      watcherDozes = true;
      if (turn.get() != seen || stopped) {
        return;
      }
      LockSupport.park();
      Thread.interrupted();
    }
  }

  private void restart() {
    while (true) {
      try {
        Daemons.thread(name, loop).start();
        return;
      } catch (OutOfMemoryError e) {
        pause();
      }
    }
  }

  private static void pause() {
    long endNanos = System.nanoTime() + PATIENCE_NANOS;
    for (long left = PATIENCE_NANOS; left > 0; left = endNanos - System.nanoTime()) {
      LockSupport.parkNanos(left);
      Thread.interrupted();
    }
  }
}
