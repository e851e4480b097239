package io.pagewell.internal.vhost;

import io.pagewell.internal.export.Export;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;

/** Puts a failure into an export's warnings. */
final class Log {
  private Log() {}

  /** It never throws for want of heap. */
  static void warn(Export export, String what, Throwable cause) {
    try {
      if (cause instanceof OutOfMemoryError error) {
        Shortage.warnOf(error);
      } else {
        boolean explained = cause instanceof IOException && cause.getMessage() != null;
        export.warn("vhost-user: " + what + ": " + (explained ? cause.getMessage() : cause));
      }
    } catch (OutOfMemoryError e) {
      Shortage.warnOf(e);
    }
  }
}
