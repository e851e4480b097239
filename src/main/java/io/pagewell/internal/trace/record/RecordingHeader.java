package io.pagewell.internal.trace.record;

/**
 * The cache that made a recording.
 *
 * @param deviceBytes the size of its store in version 1, and otherwise {@link #ANY_SIZE}
 * @param mode {@code write-back}, {@code write-through} or {@code write-around}
 * @param warm whether the cache already held pages when the recording began
 */
public record RecordingHeader(
    long deviceBytes, int capacityPages, String policy, String mode, boolean warm) {
  /** Stores may change their sizes, so a recording no longer gives one. */
  public static final long ANY_SIZE = Long.MAX_VALUE;
}
