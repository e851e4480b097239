package io.pagewell.internal.nbd;

import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** The server's warnings: one a second at most, so that a failing disk cannot flood the log. */
final class Log {
  private static final long INTERVAL_NANOS = 1_000_000_000;
  private static final int MAX_CAUSES = 8;
  private static final AtomicLong LAST_NANOS = new AtomicLong(System.nanoTime() - INTERVAL_NANOS);

  private Log() {}

  static void warn(String message) {
    long last = LAST_NANOS.get();
    long now = System.nanoTime();
    if (now - last >= INTERVAL_NANOS && LAST_NANOS.compareAndSet(last, now)) {
      try {
        System.getLogger("io.pagewell").log(Level.WARNING, message);
      } catch (OutOfMemoryError e) {
        Shortage.HEAP.warn();
      }
    }
  }

  /** A reset or a broken pipe is how clients leave, and is no news. */
  static void connectionFailed(Throwable cause) {
    Shortage shortage = shortageBehind(cause);
    if (shortage != null) {
      shortage.warn();
    } else if (!(cause instanceof IOException)) {
      warn("closed a connection after " + cause);
    }
  }

  static void acceptFailed(Throwable cause) {
    if (cause instanceof IOException) {
      // The system's text may be in any language, and this is nearly always the cause.
      Shortage.DESCRIPTORS.warn();
    } else {
      connectionFailed(cause);
    }
  }

  /** Only Linux has epoll, so elsewhere its absence is no news. */
  static void warnOfFallBack(Throwable cause) {
    if (System.getProperty("os.name").equals("Linux")) {
      Throwable first = cause.getCause() == null ? cause : cause.getCause();
      String reason = String.valueOf(first.getMessage()).lines().findFirst().orElse("");
      System.getLogger("io.pagewell")
          .log(
              Level.WARNING,
              "serving with Java's slower sockets, since Netty's epoll library did not load ("
                  + reason
                  + "); on x86-64 or AArch64, give Java -Dio.netty.native.workdir=FOLDER, with a"
                  + " folder that is writable and not mounted noexec");
    }
  }

  /** The memory or threads whose lack caused a failure, if that was the cause. */
  static @Nullable Shortage shortageBehind(Throwable failure) {
    Throwable cause = failure;
    for (int depth = 0; cause != null && depth < MAX_CAUSES; depth++, cause = cause.getCause()) {
      if (cause instanceof OutOfMemoryError error) {
        return Shortage.of(error);
      }
    }
    return null;
  }
}
