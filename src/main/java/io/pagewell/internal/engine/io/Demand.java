package io.pagewell.internal.engine.io;

/** Whether requests have lately been waiting for reads, which background work should not delay. */
public final class Demand {
  private static final long RECENT_NANOS = 100_000_000;

  private volatile long lastNanos = System.nanoTime() - RECENT_NANOS;

  public void note() {
    lastNanos = System.nanoTime();
  }

  boolean isRecent() {
    return System.nanoTime() - lastNanos < RECENT_NANOS;
  }
}
