package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.trace.Operation;
import org.jspecify.annotations.Nullable;

/**
 * What blktrace's binary files and blkparse's text share. One I/O shows under several actions, so
 * only one is counted: the earliest that the trace has.
 */
final class BlockLayer {
  /** Queued, dispatched, inserted and completed, as blkparse writes them, the best first. */
  private static final String ACTIONS = "qdic";

  private static final int NONE = ACTIONS.length();

  private int counted = NONE;
  private boolean hasCounted;

  /** Notes an action near the start of the trace, before any is counted. */
  void foresee(int action) {
    int rank = ACTIONS.indexOf(action);
    if (rank >= 0) {
      counted = Math.min(counted, rank);
    }
  }

  /** Whether this action, in lower case, is the one to count. */
  boolean counts(int action, Events out) {
    int rank = action == 'q' ? 0 : counted == 0 ? -1 : ACTIONS.indexOf(action);
    if (rank >= 0 && rank < counted) {
      if (hasCounted) {
        out.warn(
            (name(rank) + " events begin late in the trace; before them, ")
                + (name(counted) + " events are counted"));
      }
      counted = rank;
    }
    hasCounted |= rank == counted;
    return rank == counted;
  }

  private static char name(int rank) {
    return Character.toUpperCase(ACTIONS.charAt(rank % NONE));
  }

  /** A request may ask for a flush before its data, or be a flush alone. */
  static void add(
      Events out,
      @Nullable Operation operation,
      boolean flushFirst,
      boolean durable,
      int volume,
      long offsetBytes,
      long lengthBytes,
      long nanos)
      throws BadRecord {
    if (flushFirst) {
      out.add(Operation.FLUSH, volume, 0, 0, nanos);
    }
    if (operation != null && lengthBytes > 0) {
      out.add(operation, volume, offsetBytes, lengthBytes, nanos, durable);
    } else if (!flushFirst) {
      out.leaveOut("commands that move no blocks");
    }
  }

  String assumptions() {
    return name(counted) + " events are counted, offsets in 512-byte sectors";
  }
}
