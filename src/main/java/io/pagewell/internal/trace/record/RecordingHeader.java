package io.pagewell.internal.trace.record;

/**
 * The cache that made a recording.
 *
 * @param mode {@code write-back}, {@code write-through} or {@code write-around}
 * @param warm whether the cache already held pages when the recording began
 */
public record RecordingHeader(
    long deviceBytes, int capacityPages, String policy, String mode, boolean warm) {}
