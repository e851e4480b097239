package io.pagewell.internal.nbd;

import java.util.ArrayList;
import java.util.List;

/** The memory for request data that connections share. They get it in the order of asking. */
final class SharedMemory {
  /**
   * Each is run, with no wait, when it is its turn to try again. A list, so that giving memory back
   * allocates nothing.
   */
  private final List<Runnable> waiters = new ArrayList<>();

  private long freeBytes;

  SharedMemory(long sizeBytes) {
    freeBytes = sizeBytes;
  }

  /** Takes the bytes, or else puts the waiter in line. */
  synchronized boolean tryTake(int bytes, Runnable waiter) {
    if (bytes > freeBytes || !(waiters.isEmpty() || waiters.get(0).equals(waiter))) {
      if (!waiters.contains(waiter)) {
        waiters.add(waiter);
      }
      return false;
    }
    freeBytes -= bytes;
    leaveLine(waiter);
    return true;
  }

  synchronized void give(int bytes) {
    freeBytes += bytes;
    wakeFirst();
  }

  synchronized void leaveLine(Runnable waiter) {
    if (waiters.remove(waiter)) {
      wakeFirst();
    }
  }

  synchronized boolean hasWaitersBesides(Runnable waiter) {
    return waiters.size() > (waiters.contains(waiter) ? 1 : 0);
  }

  private void wakeFirst() {
    if (!waiters.isEmpty()) {
      waiters.get(0).run();
    }
  }
}
