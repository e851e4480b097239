package io.pagewell.internal.vhost;

/**
 * Decides how long a worker that has run out of work looks for more before it sleeps. Waking it
 * takes much longer than a hit, so it looks if its last sleep was short.
 *
 * <p>On a busy host, looking can itself keep the guest from running, and then every sleep is short
 * and every look in vain. So after each look in vain it leaves out twice as many as before.
 */
final class Patience {
  /** What a sleep may take beyond the window and still count as short, since waking takes time. */
  private static final long WAKING_NANOS = 50_000;

  private static final int MAX_LEFT_OUT = 63;

  private final long windowNanos;
  private boolean lastSleepWasShort;
  private int leftOut;
  private int toLeaveOut;

  Patience(long windowNanos) {
    this.windowNanos = windowNanos;
  }

  /** For how long to look now. */
  long nanos() {
    return lastSleepWasShort && toLeaveOut == 0 ? windowNanos : 0;
  }

  /** Work came while it was looking. A guest on the same processor may manage that now and then. */
  void onFound() {
    leftOut = Math.max(0, leftOut - 1);
  }

  /** It has slept, and woken this long after it ran out of work. */
  void onWoken(long idleNanos) {
    if (nanos() > 0) {
      toLeaveOut = leftOut;
      leftOut = Math.min(MAX_LEFT_OUT, 2 * leftOut + 1);
    } else if (toLeaveOut > 0) {
      toLeaveOut--;
    }
    lastSleepWasShort = idleNanos < windowNanos + WAKING_NANOS;
  }
}
