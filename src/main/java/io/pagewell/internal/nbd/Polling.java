package io.pagewell.internal.nbd;

import io.netty.channel.SelectStrategy;
import io.netty.util.IntSupplier;
import io.pagewell.internal.os.ThreadRing;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * What an epoll event loop does between its turns: it drives its io_uring, and decides whether to
 * sleep. For a client that waits for each reply, waking the server takes as long as serving. So the
 * loop looks for the next request or the end of a transfer a little longer, as long as its last
 * sleep was short enough that looking would have paid.
 */
final class Polling implements SelectStrategy {
  static final long WINDOW_NANOS = 50_000;

  /** A read from a local SSD ends within this. */
  static final long TRANSFER_WINDOW_NANOS = 250_000;

  /** With one processor, polling would only keep the client from running. */
  private final boolean mayPoll;

  private final LongSupplier clock;
  private @Nullable ThreadRing ring;
  private long lastEventNanos;
  private boolean slept;
  private boolean sleptOnTransfers;
  private boolean paysForRequests;
  private boolean paysForTransfers;
  private boolean skippedSockets;

  Polling(LongSupplier clock) {
    this(clock, true);
  }

  Polling(LongSupplier clock, boolean mayPoll) {
    this.clock = clock;
    this.mayPoll = mayPoll;
    lastEventNanos = clock.getAsLong();
  }

  /** To be called on the event loop. */
  void drive(ThreadRing attached) {
    ring = attached;
  }

  @Override
  @SuppressWarnings("ThreadPriorityCheck") // The client may be waiting for this very processor.
  public int calculateStrategy(IntSupplier pollOnce, boolean hasTasks) throws Exception {
    long now = clock.getAsLong();
    if (slept) {
      onWaking(now);
    }
    boolean ringWorked = ring != null && ring.turn();
    if (ringWorked) {
      lastEventNanos = clock.getAsLong();
    }
    // Replies to what has just ended go out first, but the sockets never wait twice in a row.
    skippedSockets = ringWorked && !skippedSockets;
    if (skippedSockets) {
      return 0;
    }
    boolean idle = !hasTasks && !ringWorked;
    if (idle && now - lastEventNanos >= windowNanos() && (ring == null || ring.prepareToSleep())) {
      slept = true;
      sleptOnTransfers = awaitsTransfers();
      return SELECT;
    }
    int events = pollOnce.get();
    if (events > 0) {
      lastEventNanos = now;
    } else if (idle) {
      Thread.yield();
    }
    return events;
  }

  private void onWaking(long now) {
    slept = false;
    if (ring != null) {
      ring.stopSignalling();
    }
    // The span since the last event also holds the waking up and the serving.
    long spanNanos = now - lastEventNanos - WINDOW_NANOS;
    if (sleptOnTransfers) {
      paysForTransfers = mayPoll && spanNanos < TRANSFER_WINDOW_NANOS;
    } else {
      paysForRequests = mayPoll && spanNanos < WINDOW_NANOS;
    }
    lastEventNanos = now;
  }

  private long windowNanos() {
    if (awaitsTransfers()) {
      return paysForTransfers ? TRANSFER_WINDOW_NANOS : 0;
    }
    return paysForRequests ? WINDOW_NANOS : 0;
  }

  private boolean awaitsTransfers() {
    return ring != null && ring.inFlight() > 0;
  }
}
