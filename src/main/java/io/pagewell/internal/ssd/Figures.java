package io.pagewell.internal.ssd;

import org.jspecify.annotations.Nullable;

/** The statistics of one tier or of several; {@code SsdStats} says what each means. */
public record Figures(
    @Nullable Mode mode,
    boolean failed,
    long hits,
    long misses,
    long capacityBytes,
    long usedBytes,
    long dirtyBytes,
    long lagMillis,
    long writtenBytes,
    long checksumFailures) {
  public static final Figures NONE = new Figures(null, false, 0, 0, 0, 0, 0, 0, 0, 0);

  public Figures plus(Figures other) {
    Mode shared = other.capacityBytes == 0 || other.mode == mode ? mode : null;
    return new Figures(
        capacityBytes == 0 ? other.mode : shared,
        failed || other.failed,
        hits + other.hits,
        misses + other.misses,
        capacityBytes + other.capacityBytes,
        usedBytes + other.usedBytes,
        dirtyBytes + other.dirtyBytes,
        Math.max(lagMillis, other.lagMillis),
        writtenBytes + other.writtenBytes,
        checksumFailures + other.checksumFailures);
  }

  /** What still counts once the tier is closed. */
  public Figures totalsOnly() {
    return new Figures(null, false, hits, misses, 0, 0, 0, 0, writtenBytes, checksumFailures);
  }
}
