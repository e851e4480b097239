package io.pagewell.internal.threads;

import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Lets one thread sleep until any other wakes it, with no lock. A wake-up is never lost. */
final class Wakeup {
  private volatile @Nullable Thread sleeper;

  // The thread's own permit is not enough: any lock that it waits for can use that up.
  private volatile boolean pending;

  void wake() {
    if (!pending) {
      pending = true;
      LockSupport.unpark(sleeper);
    }
  }

  /** Returns after this time at the latest. The caller then looks for work. */
  void sleep(long nanos) {
    sleeper = Thread.currentThread();
    if (!pending) {
      // An interrupt would turn every later sleep into a spin.
      Thread.interrupted();
      LockSupport.parkNanos(this, nanos);
    }
    pending = false;
  }
}
