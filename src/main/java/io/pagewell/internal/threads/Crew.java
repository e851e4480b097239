package io.pagewell.internal.threads;

import java.util.Arrays;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * A bounded number of threads for calls that wait. They start when there is work and end when idle.
 * If the system refuses one, the work goes to those that there are. Each disk has a {@link Lane} to
 * them, so one that hangs cannot tie them all up.
 */
public final class Crew {
  private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(10);

  /** A refused start is slow, and makes the JVM print a warning. */
  private static final long RETRY_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  private final String name;
  private final Runnable work = this::work;
  private final Ration ration;

  // Guarded by this.
  private final TaskQueue<Task> waiting = new TaskQueue<>();
  private @Nullable Thread[] threads = {};
  private int threadCount;

  /**
   * The thread that fell idle last comes first, since its stack is still in a processor's cache.
   */
  private Thread[] idle = {};

  private int idleCount;
  private long refusedNanos = System.nanoTime() - RETRY_NANOS;
  private boolean closed;

  /** One disk's way to a crew. A job has a permit of the share for as long as its call takes. */
  public record Lane(Crew crew, Ration.Share share) {}

  /** A single lane gets half of the threads at most. */
  public Crew(String name, Loop loop, int maxThreads) {
    this.name = name;
    ration = new Ration(loop, maxThreads);
  }

  public Lane newLane(int maxThreads) {
    return new Lane(this, ration.newShare(maxThreads));
  }

  /** Returns false, and has not taken the task, if it has no thread at all. */
  boolean tryExecute(Task task) {
    int maxThreads = ration.ceiling();
    Thread sleeper;
    synchronized (this) {
      sleeper = idleCount > 0 ? idle[--idleCount] : null;
      if (sleeper == null && !tryAddThread(maxThreads) && threadCount == 0) {
        return false;
      }
      waiting.add(task);
    }
    LockSupport.unpark(sleeper);
    return true;
  }

  private boolean tryAddThread(int maxThreads) {
    if (threadCount >= maxThreads || System.nanoTime() - refusedNanos < RETRY_NANOS) {
      return false;
    }
    Thread thread = tryMakeRoom(maxThreads) ? Threads.tryStart(name, work) : null;
    if (thread == null) {
      refusedNanos = System.nanoTime();
      return false;
    }
    threads[threadCount++] = thread;
    return true;
  }

  private boolean tryMakeRoom(int maxThreads) {
    try {
      if (threadCount == threads.length) {
        idle = Arrays.copyOf(idle, maxThreads);
        threads = Arrays.copyOf(threads, maxThreads);
      }
      return true;
    } catch (OutOfMemoryError e) {
      return false;
    }
  }

  private void work() {
    long idleSinceNanos = System.nanoTime();
    while (true) {
      Task task;
      synchronized (this) {
        idleCount = removeThisThread(idle, idleCount);
        task = waiting.poll();
        if (task == null && closed) {
          return;
        } else if (task == null && System.nanoTime() - idleSinceNanos >= IDLE_NANOS) {
          threadCount = removeThisThread(threads, threadCount);
          return;
        } else if (task == null) {
          idle[idleCount++] = Thread.currentThread();
        }
      }
      if (task == null) {
        LockSupport.parkNanos(this, IDLE_NANOS);
      } else {
        Threads.runGuarded(task);
        idleSinceNanos = System.nanoTime();
      }
      // A task's interrupt would turn every later pause into a spin.
      Thread.interrupted();
    }
  }

  /** Returns the new count. */
  private static int removeThisThread(@Nullable Thread[] list, int count) {
    for (int i = 0; i < count; i++) {
      if (Thread.currentThread().equals(list[i])) {
        System.arraycopy(list, i + 1, list, i, count - i - 1);
        return count - 1;
      }
    }
    return count;
  }

  /** Waits for the threads to end. No more tasks may come. */
  public void close() {
    synchronized (this) {
      closed = true;
    }
    // From here on no thread changes the list.
    for (int i = 0; i < threadCount; i++) {
      LockSupport.unpark(threads[i]);
    }
    for (int i = 0; i < threadCount; i++) {
      Threads.join(Objects.requireNonNull(threads[i]));
    }
  }
}
