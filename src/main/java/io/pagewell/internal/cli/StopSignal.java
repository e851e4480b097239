package io.pagewell.internal.cli;

import java.lang.System.Logger.Level;
import java.lang.reflect.Field;
import java.util.Hashtable;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Lets a command take SIGINT, SIGTERM and SIGHUP as a request to finish, and still choose its exit
 * code. Left alone, the JVM would exit with 128 plus the signal's number.
 *
 * <p>The JVM starts a thread for a signal's handler and another for each shutdown hook, and drops
 * the signal if it cannot. The only code that runs before that is its look-up of the handler. So
 * the table of handlers is replaced by one whose look-up takes the request. Where the JVM does not
 * allow that, a shutdown hook takes it.
 */
final class StopSignal {
  private static final Set<String> SIGNALS = Set.of("SIGINT", "SIGTERM", "SIGHUP");
  private static final String DISPATCHER = "Signal Dispatcher";
  private static final CompletableFuture<Integer> EXIT_CODE = new CompletableFuture<>();

  // A flag and a park, because waiting and waking must work without heap.
  private static volatile boolean requested;
  private static volatile @Nullable Thread waiter;

  private StopSignal() {}

  /** From now on the JVM ends only through {@link #exit}. */
  static void install() {
    // Log handlers are made on first use, but no longer once the JVM has begun to stop.
    Logger.getLogger("").getHandlers();
    Runnable hook =
        () -> {
          request();
          Runtime.getRuntime().halt(EXIT_CODE.join());
        };
    Runtime.getRuntime().addShutdownHook(new Thread(hook, "pagewell-stop"));
    try {
      replaceHandlerTable();
    } catch (ReflectiveOperationException | RuntimeException e) {
      System.getLogger("io.pagewell").log(Level.DEBUG, "a signal will need a thread: " + e);
    }
  }

  private static void replaceHandlerTable() throws ReflectiveOperationException {
    Class<?> type = Class.forName("sun.misc.Unsafe");
    Field instance = type.getDeclaredField("theUnsafe");
    instance.setAccessible(true);
    Object unsafe = instance.get(null);
    Field table = Class.forName("jdk.internal.misc.Signal").getDeclaredField("handlers");
    if (!table.getType().isAssignableFrom(Handlers.class)) {
      throw new NoSuchFieldException("the handlers are kept in a " + table.getType());
    }
    Object base = type.getMethod("staticFieldBase", Field.class).invoke(unsafe, table);
    Object offset = type.getMethod("staticFieldOffset", Field.class).invoke(unsafe, table);
    Object old = type.getMethod("getObject", Object.class, long.class).invoke(unsafe, base, offset);
    type.getMethod("putObjectVolatile", Object.class, long.class, Object.class)
        .invoke(unsafe, base, offset, new Handlers((Map<?, ?>) old));
  }

  @SuppressWarnings("JdkObsolete") // It stands in for the JDK's own table.
  private static final class Handlers extends Hashtable<Object, Object> {
    private final Object[] stopSignals;

    Handlers(Map<?, ?> old) {
      super(old);
      stopSignals = old.keySet().stream().filter(key -> SIGNALS.contains(key.toString())).toArray();
    }

    /** With no handler for a signal, the JVM starts no thread. */
    @Override
    public synchronized @Nullable Object get(Object signal) {
      for (Object stopSignal : stopSignals) {
        if (stopSignal.equals(signal) && isDispatching()) {
          request();
          return null;
        }
      }
      return super.get(signal);
    }

    /** Code that sets a handler looks the old one up too. */
    private static boolean isDispatching() {
      return Thread.currentThread().getName().equals(DISPATCHER);
    }
  }

  private static void request() {
    // The flag first and the waiter second; await does the reverse. So one sees the other.
    requested = true;
    LockSupport.unpark(waiter);
  }

  static void await() {
    waiter = Thread.currentThread();
    while (!requested) {
      LockSupport.park();
    }
  }

  static void exit(int code) {
    EXIT_CODE.complete(code);
    if (requested) {
      // An orderly exit would start the hooks' threads, only for ours to halt.
      Runtime.getRuntime().halt(code);
    }
    System.exit(code);
  }
}
