package io.pagewell.internal.cli;

import java.util.concurrent.CompletableFuture;
import java.util.logging.Logger;

/**
 * Lets a command take SIGINT and SIGTERM as a request to finish, and still choose its exit code.
 * Left alone, the JVM would exit with 128 plus the signal's number.
 */
final class StopSignal {
  private static final CompletableFuture<Boolean> REQUESTED = new CompletableFuture<>();
  private static final CompletableFuture<Integer> EXIT_CODE = new CompletableFuture<>();

  private StopSignal() {}

  /** From now on the JVM ends only through {@link #exit}. */
  static void install() {
    // Handlers are made on first use, but no longer once the JVM has begun to stop.
    Logger.getLogger("").getHandlers();
    Runnable hook =
        () -> {
          REQUESTED.complete(true);
          Runtime.getRuntime().halt(EXIT_CODE.join());
        };
    Runtime.getRuntime().addShutdownHook(new Thread(hook, "pagewell-stop"));
  }

  static void await() {
    REQUESTED.join();
  }

  static void exit(int code) {
    EXIT_CODE.complete(code);
    System.exit(code);
  }
}
