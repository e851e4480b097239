package io.pagewell.internal.engine;

import io.pagewell.device.DeviceFullException;
import java.io.IOException;
import java.util.Objects;

/** The engine's exceptions and warnings. */
final class Failures {
  private static final String ENOSPC_TEXT = "No space left on device";

  private Failures() {}

  static void warn(String message) {
    System.getLogger("io.pagewell").log(System.Logger.Level.WARNING, message);
  }

  static IOException closed() {
    return new IOException("the cache is closed");
  }

  /**
   * A new exception for one that another thread or a user's device raised. A full device stays
   * recognisable, even where the JDK reports it by its message alone.
   */
  static IOException because(String prefix, Throwable cause) {
    String reason =
        cause instanceof IOException
            ? Objects.requireNonNullElse(cause.getMessage(), cause.toString())
            : cause.toString();
    IOException failure =
        cause instanceof DeviceFullException || reason.contains(ENOSPC_TEXT)
            ? new DeviceFullException(prefix + reason)
            : new IOException(prefix + reason);
    failure.initCause(cause);
    return failure;
  }
}
