package io.pagewell.internal.engine;

/**
 * How a volume is set up, for as long as it is open.
 *
 * @param cutoffPages how long a sequential read grows before it bypasses the cache; 0 for ever
 * @param reservePages how many resident pages no other volume's miss may take from it
 */
public record VolumeConfig(
    boolean readOnly, long dirtyAgeNanos, boolean readAhead, long cutoffPages, long reservePages) {}
