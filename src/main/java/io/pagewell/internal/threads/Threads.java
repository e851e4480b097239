package io.pagewell.internal.threads;

import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The one way to make a thread. The system may refuse any of them, so a thread that is needed is
 * started when its owner opens, and work must be able to go on without one that is started later.
 */
public final class Threads {
  /** Naming it here sets its class up, which would fail for good once the heap had run out. */
  private static final Shortage HEAP = Shortage.HEAP;

  private static volatile Consumer<Thread> starter = Thread::start;

  private Threads() {}

  /** Starts a daemon thread, or logs the shortage and returns null. */
  public static @Nullable Thread tryStart(String name, Runnable task) {
    try {
      // It inherits nothing, so it cannot keep the class loader of whoever called first.
      Thread thread = new Thread(null, task, name, 0, false);
      thread.setContextClassLoader(Threads.class.getClassLoader());
      thread.setDaemon(true);
      starter.accept(thread);
      return thread;
    } catch (OutOfMemoryError e) {
      Shortage.warnOf(e);
      return null;
    }
  }

  /** Starts a daemon thread that its owner cannot do without. */
  public static Thread start(String name, Runnable task) throws IOException {
    Thread thread = tryStart(name, task);
    if (thread == null) {
      throw new IOException(
          "cannot start a thread; raise the limit on processes (ulimit -u, or a container's"
              + " pids.max)");
    }
    return thread;
  }

  /** Waits for another thread to end. An interrupt is kept for later. */
  public static void join(Thread thread) {
    boolean interrupted = false;
    while (thread.isAlive() && !thread.equals(Thread.currentThread())) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  /** Runs a task on a thread that others depend on, which must outlive whatever it throws. */
  public static void runGuarded(Runnable task) {
    try {
      task.run();
    } catch (RuntimeException | Error e) {
      report(e);
    }
  }

  /** Logs a failure that has no caller to be thrown to. */
  static void report(Throwable failure) {
    try {
      if (failure instanceof OutOfMemoryError error) {
        Shortage.warnOf(error);
      } else {
        System.getLogger("io.pagewell").log(Level.WARNING, "a task failed", failure);
      }
    } catch (RuntimeException | Error alsoFailed) {
      HEAP.warn();
    }
  }

  /** For tests: has every thread started through this, which may throw as the JVM would. */
  public static void startThrough(Consumer<Thread> newStarter) {
    starter = newStarter;
  }
}
