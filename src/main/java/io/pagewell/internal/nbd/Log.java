package io.pagewell.internal.nbd;

import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.concurrent.atomic.AtomicLong;

/** The server's warnings: one a second at most, so that a failing disk cannot flood the log. */
final class Log {
  private static final long INTERVAL_NANOS = 1_000_000_000;
  private static final AtomicLong LAST_NANOS = new AtomicLong(System.nanoTime() - INTERVAL_NANOS);

  private Log() {}

  static void warn(String message) {
    long last = LAST_NANOS.get();
    long now = System.nanoTime();
    if (now - last >= INTERVAL_NANOS && LAST_NANOS.compareAndSet(last, now)) {
      System.getLogger("io.pagewell").log(Level.WARNING, message);
    }
  }

  /** A reset or a broken pipe is how clients leave, and is no news. */
  static void connectionFailed(Throwable cause) {
    if (!(cause instanceof IOException)) {
      warn("closed a connection after " + cause);
    }
  }
}
