package io.pagewell.internal.remote;

import java.util.concurrent.TimeUnit;

/**
 * The clock by which a server is late. It stands still while our own process does, as under SIGSTOP
 * or in a long GC pause, since the server's replies may be waiting for us all that time.
 *
 * <p>Whoever waits looks at the clock at least once a tick, so a longer gap must have been a pause.
 */
final class Timeouts {
  private static final long LONGEST_TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

  /** For TCP's first retransmission interval, and for finding the host's hardware address again. */
  private static final long RECOVERY_NANOS = TimeUnit.SECONDS.toNanos(1);

  final long limitNanos;
  final long tickNanos;

  private long lastLookNanos = System.nanoTime();
  private long runningNanos;
  private volatile long lastLossNanos = -1;

  Timeouts(long limitNanos) {
    this.limitNanos = limitNanos;
    tickNanos = Math.min(LONGEST_TICK_NANOS, limitNanos / 10);
  }

  synchronized long now() {
    long lookNanos = System.nanoTime();
    runningNanos += Math.min(lookNanos - lastLookNanos, 2 * tickNanos);
    lastLookNanos = lookNanos;
    return runningNanos;
  }

  Deadline in(long nanos) {
    return new Deadline(this, now() + nanos);
  }

  /** Notes that the network is losing the connection's packets. */
  void noteLoss() {
    lastLossNanos = now();
  }

  /**
   * Whether a wait has lasted too long. TCP doubles its pause after each lost packet, so it may
   * stay silent after an outage for as long again. A wait that saw losses is allowed that time.
   */
  boolean isOverdue(long startNanos, long nowNanos) {
    long allowedNanos = lastLossNanos >= startNanos ? 2 * limitNanos + RECOVERY_NANOS : limitNanos;
    return nowNanos - startNanos >= allowedNanos;
  }
}
