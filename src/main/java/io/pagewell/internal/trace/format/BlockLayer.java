package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.trace.Operation;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the traces of Linux's block layer share. One I/O shows under several actions, so only one is
 * counted: the best that the trace has.
 */
final class BlockLayer {
  static final String NO_BLOCKS = "commands that move no blocks";

  /** A lower-case letter for each action, the best first. */
  private final String actions;

  private final List<String> names;
  private final int best;
  private int counted;
  private boolean hasCounted;

  BlockLayer(String actions, List<String> names) {
    this.actions = actions;
    this.names = names;
    best = actions.charAt(0);
    counted = actions.length();
  }

  /** Queued, dispatched, inserted and completed, as blkparse writes them. */
  static BlockLayer ofBlktrace() {
    return new BlockLayer("qdic", List.of("Q", "D", "I", "C"));
  }

  /** Whether any action that can be counted has been seen. */
  boolean hasChoice() {
    return counted < actions.length();
  }

  boolean hasCounted() {
    return hasCounted;
  }

  /** Notes an action near the start of the trace, before any is counted. */
  void foresee(int action) {
    int rank = actions.indexOf(action);
    if (rank >= 0) {
      counted = Math.min(counted, rank);
    }
  }

  /** Whether this action, in lower case, is the one to count. */
  boolean counts(int action, Events out) {
    int rank = action == best ? 0 : counted == 0 ? -1 : actions.indexOf(action);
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

  private String name(int rank) {
    return names.get(rank % names.size());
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
    if (operation == Operation.WRITE && lengthBytes > Events.MAX_REQUEST_BYTES) {
      // blktrace shows a write-zeroes as a write. No write of data is ever as large.
      out.count("writes over 1 GiB, taken for write-zeroes");
      out.add(Operation.ZERO, volume, offsetBytes, lengthBytes, nanos, durable);
    } else if (operation != null && lengthBytes > 0) {
      out.add(operation, volume, offsetBytes, lengthBytes, nanos, durable);
    } else if (!flushFirst) {
      out.leaveOut(NO_BLOCKS);
    }
  }

  String assumptions() {
    return name(counted) + " events are counted, offsets in 512-byte sectors";
  }
}
