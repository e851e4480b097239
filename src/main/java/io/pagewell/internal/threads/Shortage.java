package io.pagewell.internal.threads;

import java.lang.System.Logger.Level;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** A resource that can run short, and what the log tells the operator when it does. */
public enum Shortage {
  THREADS(
      "no more threads can be started, so work goes on with fewer; raise the limit on processes"
          + " (ulimit -u, or a container's pids.max)"),
  HEAP("the Java heap has run out; raise -Xmx, or choose a smaller cache"),
  DIRECT_MEMORY("memory for direct buffers has run out; raise -XX:MaxDirectMemorySize"),
  DESCRIPTORS("no more files or sockets can be opened; raise the limit (ulimit -n)");

  private static final long INTERVAL_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final String advice;

  @SuppressWarnings("ImmutableEnumChecker") // One log for the process, so one clock.
  private final AtomicLong lastWarnedNanos = new AtomicLong(System.nanoTime() - (1L << 62));

  Shortage(String advice) {
    this.advice = advice;
  }

  /** The resource that this error is about. */
  public static Shortage of(OutOfMemoryError error) {
    String message = String.valueOf(error.getMessage());
    if (message.contains("native thread")) {
      return THREADS;
    }
    return message.contains("irect buffer") || message.contains("direct memory")
        ? DIRECT_MEMORY
        : HEAP;
  }

  /** Logs the advice for this error's resource. It never throws. */
  public static void warnOf(OutOfMemoryError error) {
    Shortage shortage;
    try {
      shortage = of(error);
    } catch (OutOfMemoryError e) {
      // Even a string constant is allocated at its first use.
      shortage = HEAP;
    }
    shortage.warn();
  }

  /** The cause and the remedy, as one line. */
  public String advice() {
    return advice;
  }

  /** Logs the advice, once a minute at most. It never throws, not even without heap. */
  public void warn() {
    long last = lastWarnedNanos.get();
    long now = System.nanoTime();
    if (now - last >= INTERVAL_NANOS && lastWarnedNanos.compareAndSet(last, now)) {
      try {
        System.getLogger("io.pagewell").log(Level.WARNING, advice);
      } catch (RuntimeException | Error e) {
        lastWarnedNanos.set(last);
      }
    }
  }
}
