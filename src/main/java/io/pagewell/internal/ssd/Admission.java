package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.memory.NativeMemory;

/**
 * Decides which pages are worth a write to the SSD. Streams never are. Once the tier has filled, a
 * page must be missed a second time while the first is still remembered.
 */
public final class Admission {
  private static final int STREAMS = 16;

  /** A run of transfers is a stream once it is longer than the longest single one. */
  private static final int STREAM_PAGES = Pages.MAX_RUN;

  /** The transfers of a stream come a little out of order, and skip what is in memory. */
  private static final int SLACK_PAGES = 32;

  private static final int TAG_BITS = 16;
  private static final int TAG_MASK = (1 << TAG_BITS) - 1;

  private final long[] streamEnds = new long[STREAMS];
  private final long[] streamPages = new long[STREAMS];
  private final long[] streamUses = new long[STREAMS];
  private long transfers;

  /** Short hashes of missed pages, two in each int. A new one pushes the older one out. */
  private final NativeMemory remembered;

  private final int buckets;

  /** The table must be zeroed, and have the size that {@link #tableBytes} gives. */
  public Admission(int rememberedPages, NativeMemory table) {
    buckets = (int) (tableBytes(rememberedPages) / Integer.BYTES);
    remembered = table;
  }

  public static long tableBytes(int rememberedPages) {
    return (long) Math.max(1, rememberedPages / 2) * Integer.BYTES;
  }

  /** Notes a transfer, and returns whether it belongs to a stream. */
  public boolean isStream(long firstPage, int pages) {
    int chosen = 0;
    boolean continues = false;
    for (int i = 0; i < STREAMS && !continues; i++) {
      long gapPages = firstPage - streamEnds[i];
      // A transfer that is repeated is no stream, but a long stream's may overtake each other.
      long slackBehind = streamPages[i] > STREAM_PAGES ? 4L * STREAM_PAGES : 0;
      long slackAhead = Math.max(SLACK_PAGES, slackBehind);
      continues = streamPages[i] > 0 && gapPages >= -slackBehind && gapPages <= slackAhead;
      chosen = continues || streamUses[i] < streamUses[chosen] ? i : chosen;
    }
    boolean adjoins = Math.abs(firstPage - streamEnds[chosen]) <= (long) SLACK_PAGES * pages;
    if (continues && !adjoins) {
      // A small transfer that only happens to be near a stream.
      return false;
    }
    streamPages[chosen] = (continues ? streamPages[chosen] : 0) + pages;
    streamEnds[chosen] = Math.max(continues ? streamEnds[chosen] : 0, firstPage + pages);
    streamUses[chosen] = ++transfers;
    return streamPages[chosen] > STREAM_PAGES;
  }

  /** Notes a miss, and returns whether an earlier one on this page was still remembered. */
  public boolean hasReturned(long page) {
    long offset = ((Integer.toUnsignedLong(Pages.hash(page)) * buckets) >>> 32) * Integer.BYTES;
    int tag = Math.max(1, Pages.hash(~page) & TAG_MASK);
    int tags = remembered.getInt(offset);
    int newer = tags & TAG_MASK;
    int older = tags >>> TAG_BITS;
    if (newer == tag || older == tag) {
      remembered.putInt(offset, newer == tag ? older : newer);
      return true;
    }
    remembered.putInt(offset, tags << TAG_BITS | tag);
    return false;
  }
}
