package io.pagewell.internal.threads;

/**
 * Opens once. Waiting for it allocates nothing, keeps an interrupt for later, and only waits: a
 * {@code CompletableFuture} would run a common-pool thread's other tasks meanwhile.
 */
final class Gate {
  private boolean open;

  synchronized void open() {
    open = true;
    notifyAll();
  }

  synchronized void await() {
    boolean interrupted = false;
    while (!open) {
      try {
        wait();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
