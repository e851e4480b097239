package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.io.Erasure;

/** What a block of the log is. A kind's place in this list is its number on the SSD. */
enum Kind {
  /** Recovery found no record for the block. */
  MISSING,
  /** A header that says nothing but what its data blocks are. */
  HEADER,
  /** A page that the store is to get. */
  WRITE,
  /** A page that the store has. */
  COPY,
  TRIM,
  ZERO,
  ZERO_ALLOCATED,
  /** Earlier copies of a range of pages no longer hold. */
  FORGET,
  /** The copies from a position of the log up to here no longer hold. */
  DISTRUST;

  private static final Kind[] ALL = values();

  static Kind ofCode(int code) {
    return code < ALL.length ? ALL[code] : MISSING;
  }

  static Kind of(Erasure how) {
    return switch (how) {
      case TRIM -> TRIM;
      case ZERO -> ZERO;
      case ZERO_ALLOCATED -> ZERO_ALLOCATED;
    };
  }

  @SuppressWarnings("EnumOrdinal") // The fixture's test pins the order.
  int code() {
    return ordinal();
  }

  Erasure erasure() {
    return this == TRIM ? Erasure.TRIM : Erasure.zeroing(this == ZERO_ALLOCATED);
  }

  boolean holdsPage() {
    return this == WRITE || this == COPY;
  }

  boolean isErasure() {
    return this == TRIM || this == ZERO || this == ZERO_ALLOCATED;
  }

  /** Whether it outdates the copies of a range of pages. */
  boolean dropsRange() {
    return isErasure() || this == FORGET;
  }

  /** Whether the store has to get it. */
  boolean isChange() {
    return this == WRITE || isErasure();
  }
}
