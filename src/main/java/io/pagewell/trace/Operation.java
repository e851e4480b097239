package io.pagewell.trace;

/** What a request asks for. Later releases may add to these. */
public enum Operation {
  /** Accesses each page that the range touches. */
  READ,
  /** Accesses each page that the range touches. */
  WRITE,
  /** Makes earlier writes durable, and has no range. */
  FLUSH,
  /** Removes the pages that lie wholly in the range. It is not an access. */
  TRIM,
  /** Writes zeroes. To a cache it is the same as {@link #TRIM}. */
  ZERO,
  /** Admits those pages of the range that are not resident. It is not an access. */
  PREFETCH
}
