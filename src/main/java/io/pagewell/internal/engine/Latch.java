package io.pagewell.internal.engine;

import java.util.concurrent.Semaphore;

/**
 * Opens once. Waiting for it ignores interrupts, and only waits: a {@code CompletableFuture} would
 * run a common-pool thread's other tasks meanwhile, and those may need what this thread holds.
 */
final class Latch {
  private final Semaphore opened = new Semaphore(0);

  void open() {
    opened.release();
  }

  void await() {
    opened.acquireUninterruptibly();
    opened.release();
  }
}
