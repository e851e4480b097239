package io.pagewell.internal.engine;

/** The ways in which a request can use a page. */
enum Access {
  READ,
  WRITE,
  /** A write whose miss is not shown to the policy. */
  WRITE_AROUND,
  /** The part of a page at either end of a zeroed range. The policy sees neither hit nor miss. */
  ZERO_EDGE,
  /** A load that hands no data over. It leaves a resident page alone. */
  PREFETCH;

  boolean writes() {
    return this == WRITE || this == WRITE_AROUND || this == ZERO_EDGE;
  }

  boolean admits() {
    return this == READ || this == WRITE || this == PREFETCH;
  }

  /** Whether it counts as a hit or a miss. */
  boolean isDemand() {
    return this == READ || this == WRITE || this == WRITE_AROUND;
  }
}
