package io.pagewell.internal.policy.published;

/** Sizes the parts into which a policy divides the cache. */
final class Segments {
  private Segments() {}

  /** The pages in a share of the cache: rounded down, but at least one. */
  static int pages(int capacityPages, double percent) {
    return Math.max(1, (int) (capacityPages * percent / 100));
  }
}
