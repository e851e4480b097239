package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Pages;

/** The frames that one job has reserved for adjacent pages. Nobody else touches their data. */
public final class FrameRun {
  private final int[] frames;
  private long firstPage;
  private int pages;

  /** How many of its pages count against the dirty limit while they load. */
  int pagesForWrite;

  /** An empty run, with room for this many pages or for the longest transfer. */
  public FrameRun(long maxPages) {
    frames = new int[(int) Math.min(maxPages, Pages.MAX_RUN)];
  }

  public long firstPage() {
    return firstPage;
  }

  public long endPage() {
    return firstPage + pages;
  }

  /** It is 0 again once the run is published or abandoned. */
  public int pages() {
    return pages;
  }

  /** It is {@code NONE} for a page that a read-ahead passes over, since it is cached. */
  public int frame(int index) {
    return frames[index];
  }

  int maxPages() {
    return frames.length;
  }

  void startAt(long page) {
    firstPage = page;
    pages = 0;
  }

  void add(int frame) {
    frames[pages++] = frame;
  }
}
