package io.pagewell.internal.trace.record;

/** A disk joins or leaves the pool that made a recording. */
public sealed interface DiskChange {
  /** The disk's volume in the recording. A disk that is opened again gets a new one. */
  int volume();

  /**
   * The disk joins, or was open when the recording began.
   *
   * @param mode {@code write-back}, {@code write-through} or {@code write-around}
   */
  record Opened(int volume, String mode, long reservePages) implements DiskChange {}

  /** The disk has left. */
  record Closed(int volume) implements DiskChange {}
}
