package io.pagewell.internal.nbd;

import io.pagewell.internal.export.Export;
import io.pagewell.internal.export.Warnings;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.logging.LogRecord;
import java.util.logging.SimpleFormatter;
import org.jspecify.annotations.Nullable;

/** The server's warnings: those that concern no single export. */
final class Log {
  private static final int MAX_CAUSES = 8;
  private static final Warnings WARNINGS = new Warnings();

  private static final int WARNING_BYTES = 256 << 10;

  private static volatile boolean heapWarningOwed;

  private Log() {}

  /**
   * Sets up now what a warning of a shortage would set up on first use, since a class that fails to
   * initialize is broken for good. A log line has a time, and the JDK reads time zones from a file.
   */
  static void prepare() {
    LogRecord rehearsal = new LogRecord(java.util.logging.Level.WARNING, Shortage.HEAP.advice());
    System.getLogger("io.pagewell").log(Level.TRACE, new SimpleFormatter().format(rehearsal));
  }

  static void shortOf(Shortage shortage) {
    if (shortage == Shortage.HEAP) {
      heapWarningOwed = true;
    }
    shortage.warn();
  }

  /** A full heap has no room for its own warning, so that is given again a little later. */
  static void repeatLostWarning() {
    if (heapWarningOwed && heapHasRoom()) {
      heapWarningOwed = false;
      Shortage.HEAP.warn();
    }
  }

  /** Only an allocation tells, since the JVM counts garbage as used until it needs the room. */
  private static boolean heapHasRoom() {
    try {
      return ByteBuffer.allocate(WARNING_BYTES).hasRemaining();
    } catch (OutOfMemoryError e) {
      return false;
    }
  }

  static void warn(String message) {
    try {
      WARNINGS.warn(message);
    } catch (OutOfMemoryError e) {
      shortOf(Shortage.HEAP);
    }
  }

  static void requestFailed(Export export, String reason) {
    try {
      export.warn("a request failed: " + reason);
    } catch (OutOfMemoryError e) {
      shortOf(Shortage.HEAP);
    }
  }

  /** A reset or a broken pipe is how clients leave, and is no news. */
  static void connectionFailed(Throwable cause) {
    Shortage shortage = shortageBehind(cause);
    if (shortage != null) {
      shortOf(shortage);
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
