package io.pagewell;

import io.pagewell.internal.ssd.Figures;
import java.time.Duration;
import java.util.Optional;

/**
 * An {@link SsdTier}'s figures at one moment, counted since it opened. For a pool they cover all
 * its caches' tiers, and without a tier they are all 0.
 */
public final class SsdStats {
  private final Figures figures;

  SsdStats(Figures figures) {
    this.figures = figures;
  }

  /** It is empty without a tier, and for a pool whose tiers differ in it. */
  public Optional<SsdMode> mode() {
    return Optional.ofNullable(figures.mode()).map(mode -> SsdMode.valueOf(mode.name()));
  }

  /** Whether the SSD has failed. The log says what that means for the data. */
  public boolean failed() {
    return figures.failed();
  }

  /** Pages that the tier served. */
  public long hits() {
    return figures.hits();
  }

  /** Pages that it had to read from the backing store. */
  public long misses() {
    return figures.misses();
  }

  /** The room in its log. */
  public long capacityBytes() {
    return figures.capacityBytes();
  }

  /** The pages that it can serve now. */
  public long usedBytes() {
    return figures.usedBytes();
  }

  /**
   * What the backing store has yet to get. A page that was written twice counts twice, and a
   * zeroing or trim counts as one page.
   */
  public long dirtyBytes() {
    return figures.dirtyBytes();
  }

  /** The age of the oldest write that the backing store has yet to get. */
  public Duration lag() {
    return Duration.ofMillis(figures.lagMillis());
  }

  /** Bytes written to the SSD, with the tier's own records. */
  public long writtenBytes() {
    return figures.writtenBytes();
  }

  /** Pages and records that were found damaged or unreadable. */
  public long checksumFailures() {
    return figures.checksumFailures();
  }

  /** For people to read; the form may change. */
  @Override
  public String toString() {
    return figures.toString();
  }
}
