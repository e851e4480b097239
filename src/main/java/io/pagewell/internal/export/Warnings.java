package io.pagewell.internal.export;

import java.lang.System.Logger.Level;
import java.util.concurrent.atomic.AtomicLong;

/** Logs one warning a second at most, so that a failing disk or client cannot flood the log. */
public final class Warnings {
  private static final long INTERVAL_NANOS = 1_000_000_000;

  private final AtomicLong lastNanos = new AtomicLong(System.nanoTime() - INTERVAL_NANOS);

  public void warn(String message) {
    long last = lastNanos.get();
    long now = System.nanoTime();
    if (now - last >= INTERVAL_NANOS && lastNanos.compareAndSet(last, now)) {
      System.getLogger("io.pagewell").log(Level.WARNING, message);
    }
  }
}
