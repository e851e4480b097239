package io.pagewell.internal.engine.common;

import io.pagewell.device.DeviceFullException;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.util.Objects;

/** The engine's exceptions and warnings. */
public final class Failures {
  private static final String ENOSPC_TEXT = "No space left on device";

  private Failures() {}

  public static void warn(String message) {
    System.getLogger("io.pagewell").log(System.Logger.Level.WARNING, message);
  }

  public static IOException closed() {
    return new IOException("the cache is closed");
  }

  /** For a request that was in flight when its range was cut off. */
  public static IOException shrunk(long sizeBytes) {
    return new IOException("the store has shrunk to " + sizeBytes + " bytes meanwhile");
  }

  /**
   * A new exception for one that another thread or a user's device raised. A full device stays
   * recognisable, even where the JDK reports it by its message alone.
   */
  public static IOException because(String prefix, Throwable cause) {
    String reason = describe(cause);
    IOException failure =
        cause instanceof DeviceFullException || reason.contains(ENOSPC_TEXT)
            ? new DeviceFullException(prefix + reason)
            : new IOException(prefix + reason);
    failure.initCause(cause);
    return failure;
  }

  /** Whether it is an {@link OutOfMemoryError}, or comes from one. */
  public static boolean isShortOfMemory(Throwable failure) {
    Throwable cause = failure.getCause();
    return failure instanceof OutOfMemoryError || (cause != null && isShortOfMemory(cause));
  }

  public static String describe(Throwable cause) {
    if (cause instanceof OutOfMemoryError error) {
      return Shortage.of(error).advice() + " (" + error + ")";
    }
    return cause instanceof IOException
        ? Objects.requireNonNullElse(cause.getMessage(), cause.toString())
        : cause.toString();
  }
}
