package io.pagewell.internal.remote;

import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** A moment on the clock of {@link System#nanoTime}. */
record Deadline(long nanos) {
  static final Deadline NEVER = in(Long.MAX_VALUE / 2);

  static Deadline in(long nanos) {
    return new Deadline(System.nanoTime() + nanos);
  }

  long leftNanos() {
    return nanos - System.nanoTime();
  }

  boolean hasPassed() {
    return leftNanos() <= 0;
  }

  Deadline orEarlier(Deadline other) {
    return nanos - other.nanos < 0 ? this : other;
  }

  /**
   * Waits on a monitor that the caller holds, and returns whether the condition came true. An
   * interrupt is kept for later: one thread's must not fail a transfer that others wait for.
   */
  boolean await(Object monitor, BooleanSupplier condition) {
    boolean interrupted = false;
    while (!condition.getAsBoolean() && !hasPassed()) {
      try {
        TimeUnit.NANOSECONDS.timedWait(monitor, leftNanos());
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    return condition.getAsBoolean();
  }
}
