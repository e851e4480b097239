package io.pagewell.internal.policy.auto;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import io.pagewell.internal.policy.structure.Nodes;

/**
 * The ghosts of {@link FrdShadow}: their times of last use, oldest first, in a ring. A ghost is
 * found by its ticket, a negative number other than NONE, and leaves a hole when it is taken.
 *
 * <p>The ring has a capacity's worth of room for holes. Each ghost that returns replaces the oldest
 * page of FRD's stack, so a ghost with more holes behind it than that has left the stack anyway.
 */
final class FrdHistory {
  /** The default of {@code frd}: this many ghosts for each cached page. */
  static final int GHOSTS_PER_PAGE = 2;

  private static final long GONE = 0;
  private static final int SERIAL_MASK = (1 << 30) - 1;

  private final Nodes times;
  private final int maxGhosts;
  private int oldestIndex;
  private int oldestSerial;

  /** The ghosts and the holes between them. */
  private int length;

  private int ghosts;

  FrdHistory(int capacityPages, int maxGhosts) {
    this.maxGhosts = maxGhosts;
    times = new Nodes(2, (long) maxGhosts + capacityPages);
  }

  static long heapBytes(long pages) {
    return Long.BYTES * (GHOSTS_PER_PAGE + 1) * pages;
  }

  /** The time of a ticket's ghost, or 0 if that is gone or the ticket is NONE. */
  long time(int ticket) {
    int offset = offset(ticket);
    return offset < length ? times.getLong(index(offset), 0) : GONE;
  }

  /** The same, and forgets the ghost. */
  long take(int ticket) {
    long time = time(ticket);
    if (time != GONE) {
      times.setLong(index(offset(ticket)), 0, GONE);
      ghosts--;
    }
    return time;
  }

  /** Adds a ghost, for which the oldest may be dropped, and returns its ticket. */
  int add(long time) {
    while (ghosts == maxGhosts || length == times.limit()) {
      ghosts -= times.getLong(oldestIndex, 0) == GONE ? 0 : 1;
      oldestIndex = index(1);
      oldestSerial++;
      length--;
    }
    int index = index(length);
    times.ensure(index);
    times.setLong(index, 0, time);
    ghosts++;
    return Integer.MIN_VALUE | ((oldestSerial + length++) & SERIAL_MASK);
  }

  private int offset(int ticket) {
    return ticket == NONE ? length : (ticket - oldestSerial) & SERIAL_MASK;
  }

  private int index(int offset) {
    int index = oldestIndex + offset;
    return index < times.limit() ? index : index - times.limit();
  }
}
