package io.pagewell.internal.remote;

import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.ProtocolException;
import java.nio.channels.CancelledKeyException;
import java.nio.channels.ClosedSelectorException;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Puts failures into words, and helps the client's threads to outlive them. */
final class Troubles {
  private Troubles() {}

  /**
   * Java loads a class, and links an atomic operation, when it is first needed, and both take heap.
   * This does so beforehand for the code that has to work without.
   */
  static void prepare() throws IOException {
    List<Class<?>> needed =
        List.of(
            Shortage.class,
            Refusal.class,
            Call.Awaited.class,
            ProtocolException.class,
            OutOfMemoryError.class,
            RuntimeException.class,
            Error.class,
            InterruptedException.class,
            ClosedSelectorException.class,
            CancelledKeyException.class,
            Arrays.class,
            Math.class,
            Thread.class,
            TimeUnit.class);
    try {
      for (Class<?> type : needed) {
        Class.forName(type.getName());
      }
    } catch (ClassNotFoundException e) {
      throw new IOException(e);
    }
    new AtomicBoolean().compareAndSet(false, true);
    new AtomicReference<>().compareAndSet(null, needed);
  }

  static ProtocolException violation(String what) {
    return new ProtocolException("the server broke the NBD protocol: it sent " + what);
  }

  static String describe(@Nullable Throwable e) {
    if (e instanceof OutOfMemoryError error) {
      return Shortage.of(error).advice();
    }
    return e instanceof IOException && e.getMessage() != null ? e.getMessage() : String.valueOf(e);
  }

  /** Logs what a thread has caught in order to go on. It never throws, and says if it logged. */
  static boolean survive(Throwable e) {
    try {
      if (e instanceof OutOfMemoryError error) {
        Shortage.warnOf(error);
      } else {
        System.getLogger("io.pagewell").log(Level.WARNING, "the NBD client met a fault", e);
      }
      return true;
    } catch (RuntimeException | Error alsoFailed) {
      return false;
    }
  }
}
