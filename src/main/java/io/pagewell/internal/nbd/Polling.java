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

  /** A yield that takes longer has given the processor to other work for a whole time slice. */
  static final long LOST_SLICE_NANOS = 500_000;

  /** After a lost slice it does not poll for this many times as long, up to the limit below. */
  static final int REST_FACTOR = 32;

  private static final long LONGEST_REST_NANOS = 1_000_000_000;

  /** With one processor, polling would only keep the client from running. */
  private final boolean mayPoll;

  private final LongSupplier clock;
  private @Nullable ThreadRing ring;
  private long lastEventNanos;
  private long restEndNanos;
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
    restEndNanos = lastEventNanos;
  }

  /** To be called on the event loop. */
  void drive(ThreadRing attached) {
    ring = attached;
  }

  @Override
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
    if (idle
        && now - lastEventNanos >= windowNanos(now)
        && (ring == null || ring.prepareToSleep())) {
      slept = true;
      sleptOnTransfers = awaitsTransfers();
      return SELECT;
    }
    int events = pollOnce.get();
    if (events > 0) {
      lastEventNanos = now;
    } else if (idle) {
      giveWay(now);
    }
    return events;
  }

  /**
   * An event ends a sleep at once, but not a yield. So where others want the processor, be it only
   * the JIT compiler, polling would cost each request milliseconds.
   */
  @SuppressWarnings("ThreadPriorityCheck") // The client may be waiting for this very processor.
  private void giveWay(long startNanos) {
    Thread.yield();
    long now = clock.getAsLong();
    if (now - startNanos > LOST_SLICE_NANOS) {
      restEndNanos = now + Math.min(LONGEST_REST_NANOS, REST_FACTOR * (now - startNanos));
    }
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

  private long windowNanos(long now) {
    if (now - restEndNanos < 0) {
      return 0;
    }
    if (awaitsTransfers()) {
      return paysForTransfers ? TRANSFER_WINDOW_NANOS : 0;
    }
    return paysForRequests ? WINDOW_NANOS : 0;
  }

  private boolean awaitsTransfers() {
    return ring != null && ring.inFlight() > 0;
  }
}
