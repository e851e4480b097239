package io.pagewell.internal.analysis;

/** A count that is either given outright, or as a share of a total that the trace will tell. */
public record Amount(long count, double share) {
  public static Amount of(long count) {
    return new Amount(count, 0);
  }

  public static Amount ofShare(double share) {
    return new Amount(0, share);
  }

  /** A share is rounded to the nearest. */
  public long resolve(long total) {
    return count + Math.round(share * total);
  }
}
