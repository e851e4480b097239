package io.pagewell.internal.engine.directory;

import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;

/** The one lock of a pool. Write {@code lock.lock(); try (lock) {...}} to release it. */
final class DirectoryLock implements AutoCloseable {
  /** Most holds are shorter than a sleep and a wake-up. */
  private static final int SPINS = 200;

  private static final long RETRY_NANOS = 50_000;
  private static final long LONGEST_PAUSE_NANOS = 1_000_000;

  private final ReentrantLock lock = new ReentrantLock();
  private final Room room;

  DirectoryLock(Room room) {
    this.room = room;
  }

  boolean tryLock() {
    return lock.tryLock();
  }

  void lock() {
    for (int spins = 0; spins < SPINS; spins++) {
      if (lock.tryLock()) {
        return;
      }
      Thread.onSpinWait();
    }
    try {
      lock.lock();
    } catch (OutOfMemoryError e) {
      // Joining the queue allocates, and a clean-up must get the lock even so.
      while (!lock.tryLock()) {
        LockSupport.parkNanos(RETRY_NANOS);
      }
    }
  }

  /** Between two steps of a long job: lets those who wait for the lock have it first. */
  @SuppressWarnings("ThreadPriorityCheck") // The waiter may need this very processor.
  void pause() {
    close();
    long startNanos = System.nanoTime();
    while (lock.hasQueuedThreads() && System.nanoTime() - startNanos < LONGEST_PAUSE_NANOS) {
      Thread.yield();
    }
    lock();
  }

  /** Whatever the holder did, the next job for which there is room is woken here. */
  @Override
  public void close() {
    try {
      room.passOn();
    } finally {
      lock.unlock();
    }
  }
}
