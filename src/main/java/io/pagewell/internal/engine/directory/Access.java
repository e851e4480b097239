package io.pagewell.internal.engine.directory;

/** The ways in which a request can use a page. */
public enum Access {
  READ,
  /** A read whose miss is not shown to the policy. */
  READ_AROUND,
  WRITE,
  /** A write whose miss is not shown to the policy. */
  WRITE_AROUND,
  /** The part of a page at either end of a zeroed range. The policy sees neither hit nor miss. */
  ZERO_EDGE,
  /** A load that hands no data over. It leaves a resident page alone. */
  PREFETCH,
  /** A prefetch that evicts nothing. */
  FILL;

  public boolean reads() {
    return this == READ || this == READ_AROUND;
  }

  public boolean writes() {
    return this == WRITE || this == WRITE_AROUND || this == ZERO_EDGE;
  }

  boolean admits() {
    return this == READ || this == WRITE || this == PREFETCH || this == FILL;
  }

  /** Whether it counts as a hit or a miss. */
  public boolean isDemand() {
    return reads() || this == WRITE || this == WRITE_AROUND;
  }
}
