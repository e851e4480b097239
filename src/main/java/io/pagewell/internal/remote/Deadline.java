package io.pagewell.internal.remote;

import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** A moment on the clock of {@link Timeouts}. */
record Deadline(Timeouts clock, long nanos) {
  boolean hasPassed() {
    return clock.now() >= nanos;
  }

  /** How long to sleep before looking again. */
  long napNanos() {
    return Math.min(nanos - clock.now(), clock.tickNanos);
  }

  /**
   * Waits on a monitor that the caller holds, and returns whether the condition came true. It is
   * for the client's own threads, to which an interrupt means nothing.
   */
  boolean await(Object monitor, BooleanSupplier condition) {
    while (!condition.getAsBoolean() && !hasPassed()) {
      nap(monitor, napNanos());
    }
    return condition.getAsBoolean();
  }

  /** Waits once on a monitor that the caller holds, and returns whether it was interrupted. */
  static boolean nap(Object monitor, long nanos) {
    try {
      TimeUnit.NANOSECONDS.timedWait(monitor, nanos);
      return false;
    } catch (InterruptedException | OutOfMemoryError e) {
      // Without heap, the error comes in place of the InterruptedException.
      return true;
    }
  }
}
