package io.pagewell.internal.analysis;

import it.unimi.dsi.fastutil.HashCommon;
import java.io.IOException;

/**
 * A trace as steps on single pages, ready for any number of simulations at once. Pages are numbered
 * densely, so that a simulation finds one without hashing. What does not fit a share of the heap is
 * in temporary files until {@link #close}.
 */
public final class PageTrace implements AutoCloseable {
  private final LongStore steps;
  private final LargeMap pages;
  private final long length;
  private final long reads;
  private final long writes;
  private final long footprintPages;

  PageTrace(
      LongStore steps, LargeMap pages, long length, long reads, long writes, long footprintPages) {
    this.steps = steps;
    this.pages = pages;
    this.length = length;
    this.reads = reads;
    this.writes = writes;
    this.footprintPages = footprintPages;
  }

  /** Pages read or written. */
  public long accesses() {
    return reads + writes;
  }

  /** Distinct pages read or written. */
  public long footprintPages() {
    return footprintPages;
  }

  long length() {
    return length;
  }

  long step(long position) {
    return steps.get(position);
  }

  /** Copies steps from a position on, and the {@link #page} of each. */
  void read(long position, int count, long[] someSteps, long[] theirPages) {
    steps.copy(position, someSteps, count);
    for (int i = 0; i < count; i++) {
      theirPages[i] = page(Step.pageNumber(someSteps[i]));
    }
  }

  /** Pages are numbered from 0 to below this. */
  public int pageNumbers() {
    return pages.size();
  }

  /** What a policy is told: on volume 0 the page's place on the disk, as in the live cache. */
  public long page(int pageNumber) {
    return pages.key(pageNumber);
  }

  /** The steps of one page in this many, a power of two, picked by a hash. The caller closes it. */
  public PageTrace sample(int oneIn) throws IOException {
    // The page size means nothing to a builder that is given steps.
    try (PageTraceBuilder builder = new PageTraceBuilder(4096)) {
      for (long position = 0; position < length; position++) {
        long step = step(position);
        int pageNumber = Step.pageNumber(step);
        if ((HashCommon.murmurHash3(pageNumber + 1) & (oneIn - 1)) == 0) {
          builder.addStep(Step.kind(step), page(pageNumber));
        }
      }
      return builder.build();
    }
  }

  @Override
  public void close() throws IOException {
    try (steps) {
      pages.close();
    }
  }
}
