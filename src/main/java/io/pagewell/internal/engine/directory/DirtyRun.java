package io.pagewell.internal.engine.directory;

/** Adjacent pages on their way to the device: where each was copied from, and at which version. */
public final class DirtyRun {
  final long firstPage;
  final int[] frames;
  final long[] states;

  public DirtyRun(long firstPage, int pages) {
    this.firstPage = firstPage;
    frames = new int[pages];
    states = new long[pages];
  }
}
