package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.PageTrace;
import it.unimi.dsi.fastutil.ints.IntList;

/**
 * Pages that go to or from a device together.
 *
 * @param pages their numbers, in the order of their addresses
 * @param runs the transfers that they take, since adjacent pages share one
 */
record Transfers(IntList pages, int runs) {
  static final int MAX_RUN_PAGES = 256;

  static Transfers of(PageTrace trace, IntList pages) {
    int runs = 0;
    int runPages = 0;
    long next = 0;
    for (int i = 0; i < pages.size(); i++) {
      long page = trace.page(pages.getInt(i));
      if (i == 0 || page != next || runPages == MAX_RUN_PAGES) {
        runs++;
        runPages = 0;
      }
      runPages++;
      next = page + 1;
    }
    return new Transfers(pages, runs);
  }
}
