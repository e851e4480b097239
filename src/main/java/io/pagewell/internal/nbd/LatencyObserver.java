package io.pagewell.internal.nbd;

import java.util.List;

/** Hears how long each request took. It is called on an event loop, and must not wait. */
public interface LatencyObserver {
  /** The commands, at their numbers in the protocol. */
  List<String> COMMANDS =
      List.of("read", "write", "disc", "flush", "trim", "cache", "write_zeroes", "block_status");

  void onAnswered(int command, long nanos);
}
