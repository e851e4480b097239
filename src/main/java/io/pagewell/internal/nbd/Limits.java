package io.pagewell.internal.nbd;

import io.pagewell.internal.memory.MemoryLimits;

/**
 * What a client may ask of the server. {@code docs/serving.md} states the same figures.
 *
 * @param connections the most that one export may have
 * @param sharedBytes request data that all connections together may hold beyond their own share
 * @param stallMillis how long a connection may sit on shared memory that others are waiting for
 */
record Limits(int connections, long sharedBytes, long handshakeMillis, long stallMillis) {
  static final Limits DEFAULT =
      new Limits(256, MemoryLimits.detect().requestBufferBytes(), 10_000, 10_000);

  static final int REQUEST_BYTES = 32 << 20;
  static final int OPTION_BYTES = 64 << 10;
  static final int EXTENTS_PER_REPLY = 1024;
  static final int REQUESTS_PER_CONNECTION = 1024;

  /** A connection's reads in the cache at once; and as many of its changes and flushes. */
  static final int TRANSFERS_IN_CACHE = 128;

  /** The same for prefetches and block status, each of which may cover gigabytes. */
  static final int SURVEYS_IN_CACHE = 32;

  /** Request data that a connection can always hold, whatever the others do. */
  static final int OWN_BYTES = 1 << 20;

  static final int SHARED_BYTES_PER_CONNECTION = 2 * REQUEST_BYTES;

  /** What the arena has beyond the shared data, for connections' own data and for gaps. */
  private static final int ARENA_MARGIN_BYTES = 96 << 20;

  /** What a connection may read past its limits to see whether its client has gone. */
  static final int BACKLOG_BYTES = 32 << 20;

  /**
   * How many connections may hold more than {@link #OWN_BYTES} of such a backlog at once, and one
   * more for each further export.
   */
  static final int BACKLOGS = 4;

  /** The memory for large buffers. Beyond it they come from Java's direct memory. */
  int arenaBytes() {
    return Math.toIntExact(sharedBytes + ARENA_MARGIN_BYTES);
  }
}
