package io.pagewell.internal.engine;

/**
 * How a volume is set up, for as long as it is open.
 *
 * @param cutoffPages how long a sequential read grows before it bypasses the cache; 0 for ever
 */
public record VolumeConfig(boolean readOnly, long dirtyAgeNanos, long cutoffPages) {}
