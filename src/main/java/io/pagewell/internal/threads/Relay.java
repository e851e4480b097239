package io.pagewell.internal.threads;

import java.io.IOException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a loop going although it runs tasks that may wait, even for the loop itself.
 *
 * <p>Handing each task to another thread would cost more than most tasks do. So the loop's thread
 * runs them, and a watcher starts the loop on a new thread if one takes too long. If no thread can
 * be started, the watcher takes the loop itself, and further tasks wait until there is a watcher
 * again. One thread at a time has the loop, and it sees all that the last one did there.
 */
public final class Relay {
  /** How long the loop may sleep while it {@link #hasDeferred has deferred tasks}. */
  public static final long RETRY_NANOS = 1_000_000;

  private static final long PATIENCE_NANOS = 5_000_000;
  private static final long REFUSAL_NANOS = 100_000_000;

  /** Set while a thread has a loop and is not in one of its deferred tasks. */
  private static final ThreadLocal<@Nullable Relay> OF_THIS_THREAD = new ThreadLocal<>();

  private final String name;
  private final String watcherName;
  private final Runnable loop;
  private final Runnable takeLoop = this::takeLoop;
  private final Runnable standIn = this::standIn;

  // Only the thread that has the loop uses these two.
  private final TaskQueue<Task> deferred = new TaskQueue<>();
  private long lastRefusalNanos = System.nanoTime();

  /** Odd while the loop's thread is in a task. Whoever makes it even again has the loop. */
  private final AtomicLong turn = new AtomicLong();

  /** Null after the watcher has had to take the loop, until a thread is free to replace it. */
  private final AtomicReference<@Nullable Thread> watcher = new AtomicReference<>();

  private volatile @Nullable Thread runner;
  private volatile @Nullable Thread heir;
  private volatile boolean watcherDozes;
  private volatile boolean stopped;

  /** The loop must return when {@link #runDeferred} says so, and call {@link #stop} as it ends. */
  public Relay(String name, Runnable loop) {
    this.name = name;
    this.loop = loop;
    watcherName = name + "-watcher";
  }

  /** If this throws, the loop has not run. */
  public void start() throws IOException {
    watcher.set(Threads.start(watcherName, this::watchThenTakeLoop));
    try {
      Threads.start(name, takeLoop);
    } catch (IOException e) {
      stop();
      throw e;
    }
  }

  /**
   * If this thread is in a loop, has the loop's next {@link #runDeferred} run a task that may wait.
   */
  public static boolean tryDefer(Task task) {
    try {
      Relay relay = OF_THIS_THREAD.get();
      if (relay != null) {
        relay.deferred.add(task);
      }
      return relay != null;
    } catch (OutOfMemoryError e) {
      return false;
    }
  }

  /** For the loop to call: as {@link #tryDefer}. */
  public void defer(Task task) {
    deferred.add(task);
  }

  /**
   * For the loop to call, with nothing held, before it sleeps or ends.
   *
   * @return false if another thread has the loop now, so that this one must leave it untouched
   */
  public boolean runDeferred() {
    for (Task task; hasDeferred() && hasWatcher() && (task = deferred.poll()) != null; ) {
      long mine = turn.incrementAndGet();
      if (watcherDozes) {
        watcherDozes = false;
        LockSupport.unpark(watcher.get());
      }
      markThread(null);
      Threads.runGuarded(task);
      // A task's interrupt would turn every later pause of the loop into a spin.
      Thread.interrupted();
      if (!turn.compareAndSet(mine, mine + 1)) {
        return false;
      }
      markThread(this);
    }
    return true;
  }

  /** For the loop to call: whether tasks are left, as they are while there is no watcher. */
  public boolean hasDeferred() {
    return !deferred.isEmpty();
  }

  /** For the loop to call as it ends. Its thread then runs the tasks that are left. */
  public void stop() {
    if (hasDeferred()) {
      runner = null;
      heir = Thread.currentThread();
    }
    stopped = true;
    LockSupport.unpark(watcher.get());
  }

  /** After {@link #stop}: waits for the threads to end, but for those that are stuck in a task. */
  public void awaitThreads() {
    for (Thread thread : new Thread[] {runner, watcher.get()}) {
      if (thread != null) {
        Threads.join(thread);
      }
    }
  }

  /** A thread that comes back from a long task to find no watcher becomes the watcher. */
  private void takeLoop() {
    do {
      runner = Thread.currentThread();
      markThread(this);
      loop.run();
      markThread(null);
    } while (!stopped && watcher.compareAndSet(null, Thread.currentThread()) && watch());
    for (Task task; Thread.currentThread().equals(heir) && (task = deferred.poll()) != null; ) {
      Threads.runGuarded(task);
    }
  }

  private static void markThread(@Nullable Relay relay) {
    try {
      OF_THIS_THREAD.set(relay);
    } catch (OutOfMemoryError e) {
      // Only a thread's first mark allocates. Without one, its tasks go to another thread.
      Shortage.HEAP.warn();
    }
  }

  private void watchThenTakeLoop() {
    if (watch()) {
      takeLoop();
    }
  }

  /**
   * It asks for a new one only now and then, since a refused start is slow and prints a warning.
   */
  private boolean hasWatcher() {
    if (watcher.get() == null && System.nanoTime() - lastRefusalNanos > REFUSAL_NANOS) {
      lastRefusalNanos = System.nanoTime();
      Threads.tryStart(watcherName, standIn);
    }
    return watcher.get() != null;
  }

  /** Returns whether this thread is to take the loop. */
  private boolean watch() {
    while (!stopped) {
      long seen = turn.get();
      pause();
      if (seen % 2 == 1 && turn.compareAndSet(seen, seen + 1)) {
        if (Threads.tryStart(name, takeLoop) == null) {
          watcher.set(null);
          return true;
        }
      } else if (turn.get() == seen) {
        doze(seen);
      }
    }
    return false;
  }

  private void standIn() {
    if (watcher.compareAndSet(null, Thread.currentThread())) {
      watchThenTakeLoop();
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

  private void pause() {
    long endNanos = System.nanoTime() + PATIENCE_NANOS;
    for (long left = PATIENCE_NANOS; left > 0 && !stopped; left = endNanos - System.nanoTime()) {
      LockSupport.parkNanos(left);
      Thread.interrupted();
    }
  }
}
