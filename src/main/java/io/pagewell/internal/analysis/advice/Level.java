package io.pagewell.internal.analysis.advice;

/** A model of what lies under the RAM cache. It counts what each call costs in its traffic. */
interface Level {
  /** A request needs these pages. */
  void read(Transfers pages, ReadAheadModel.Outcome ahead);

  /**
   * The cleaner writes pages back.
   *
   * @param pressed whether it must make room, so that the requests can go no faster than it does
   */
  void writeBack(Transfers pages, boolean pressed);

  /** A flush of one volume, with these dirty pages. */
  void flush(int volume, Transfers pages);

  void writeDurably(Transfers pages);

  /** A trim or a zeroing. */
  void erase(int volume);

  /** Ends a request, which came at this time of the trace. */
  void endRequest(long nowNanos);

  /** Ends the trace. */
  Traffic finish();
}
