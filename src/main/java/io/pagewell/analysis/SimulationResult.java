package io.pagewell.analysis;

import io.pagewell.internal.analysis.Tally;
import java.util.Collection;
import java.util.Map;
import java.util.OptionalDouble;

/** What one policy did at one size. Counts are in pages, and leave out the warm-up. */
public final class SimulationResult {
  private final String policy;
  private final int cachePages;
  private final Tally tally;
  private final long optHits;

  SimulationResult(String policy, int cachePages, Tally tally, long optHits) {
    this.policy = policy;
    this.cachePages = cachePages;
    this.tally = tally;
    this.optHits = optHits;
  }

  /** As it was given. */
  public String policy() {
    return policy;
  }

  public int cachePages() {
    return cachePages;
  }

  /** Reads and writes together. */
  public long accesses() {
    return tally.accesses();
  }

  public long reads() {
    return tally.reads();
  }

  public long writes() {
    return tally.writes();
  }

  public long hits() {
    return tally.hits();
  }

  public long readHits() {
    return tally.readHits();
  }

  public long writeHits() {
    return tally.writeHits();
  }

  /** From 0 to 1. */
  public double hitRatio() {
    return (double) hits() / accesses();
  }

  /** OPT's hits at the same size. */
  public long optHits() {
    return optHits;
  }

  /** The hits as a share of OPT's. Empty where OPT has none. */
  public OptionalDouble shareOfOpt() {
    return optHits == 0 ? OptionalDouble.empty() : OptionalDouble.of((double) hits() / optHits);
  }

  public long evictions() {
    return tally.evictions();
  }

  /** Evictions of pages that were written since they were admitted. Nothing cleans them earlier. */
  public long dirtyEvictions() {
    return tally.dirtyEvictions();
  }

  /** For {@code frd}, the hits in its {@code filter} and its {@code stack}. Otherwise empty. */
  public Map<String, Long> hitsByPart() {
    return tally.hitsByPart();
  }

  /**
   * The mean {@link #shareOfOpt} of one policy, over those of the results that have one. They may
   * come from several traces.
   */
  public static OptionalDouble meanShareOfOpt(Collection<SimulationResult> results, String policy) {
    return results.stream()
        .filter(result -> result.policy.equals(policy))
        .flatMapToDouble(result -> result.shareOfOpt().stream())
        .average();
  }

  @Override
  public String toString() {
    return policy + " at " + cachePages + " pages: " + hits() + " hits of " + accesses();
  }
}
