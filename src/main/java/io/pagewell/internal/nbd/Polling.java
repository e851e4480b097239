package io.pagewell.internal.nbd;

import io.netty.channel.SelectStrategy;
import io.netty.util.IntSupplier;
import java.util.function.LongSupplier;

/**
 * Has an event loop look for the next request a little longer before it sleeps, while requests come
 * that closely. For a client that waits for each reply, waking the server takes as long as serving.
 */
final class Polling implements SelectStrategy {
  static final long WINDOW_NANOS = 50_000;

  private final LongSupplier clock;
  private long lastEventNanos;
  private boolean slept;
  private boolean pays;

  Polling(LongSupplier clock) {
    this.clock = clock;
    lastEventNanos = clock.getAsLong();
  }

  @Override
  @SuppressWarnings("ThreadPriorityCheck") // The client may be waiting for this very processor.
  public int calculateStrategy(IntSupplier pollOnce, boolean hasTasks) throws Exception {
    long now = clock.getAsLong();
    if (slept) {
      slept = false;
      // Twice, since this span also holds the waking up and the serving.
      pays = now - lastEventNanos < 2 * WINDOW_NANOS;
      lastEventNanos = now;
    }
    if (!hasTasks && !(pays && now - lastEventNanos < WINDOW_NANOS)) {
      slept = true;
      return SELECT;
    }
    int events = pollOnce.get();
    if (events > 0) {
      lastEventNanos = now;
    } else if (!hasTasks) {
      Thread.yield();
    }
    return events;
  }
}
