package io.pagewell.internal.analysis;

/** What a trace is like, whatever cache serves it. */
public record Workload(int pageSizeBytes, RequestMix mix, RequestRate rate, Locality locality) {
  /** The cache against which reuse distances are judged, unless the user names another. */
  public static final Amount DEFAULT_CACHE = Amount.ofShare(0.1);

  /** More cache is said to buy little once this share of all possible hits is reached. */
  public static final double ENOUGH = 0.95;

  /** A number of accesses as a share of them all. */
  public double ratio(long accesses) {
    return (double) accesses / (double) locality.accesses();
  }
}
