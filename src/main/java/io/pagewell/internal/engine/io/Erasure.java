package io.pagewell.internal.engine.io;

/** The ways to wipe a range. */
public enum Erasure {
  /** Free its space. */
  TRIM,
  /** Make it read as zeroes, with a hole if possible. */
  ZERO,
  /** Make it read as zeroes, and keep its space. */
  ZERO_ALLOCATED;

  public static Erasure zeroing(boolean keepAllocated) {
    return keepAllocated ? ZERO_ALLOCATED : ZERO;
  }
}
