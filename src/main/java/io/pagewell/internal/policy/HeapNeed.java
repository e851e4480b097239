package io.pagewell.internal.policy;

import io.pagewell.internal.policy.auto.Auto;
import io.pagewell.internal.policy.structure.GhostRing;
import io.pagewell.internal.policy.structure.Ghosts;
import java.util.function.ToDoubleFunction;

/**
 * The heap that a policy holds once the cache and the policy's history are both full. HeapNeedTest
 * compares these figures with what each built-in policy really holds.
 *
 * @param residentBytes what it keeps about the pages in the cache
 * @param historyBytes what it keeps about evicted pages
 */
public record HeapNeed(long residentBytes, long historyBytes) {
  /** Covers the tables whose size does not follow the capacity. */
  private static final long FIXED_BYTES = 32 << 10;

  /** A history without a bound is counted as if it were this many times the capacity. */
  private static final double UNBOUNDED_HISTORY = 4;

  /** A page that returns ends its ghost, so a longer period than this hardly adds any. */
  private static final long MAX_RETAINED_PER_PAGE = 100;

  /** Pages with this many different counts of use take over 100 million accesses to make. */
  private static final long MAX_COUNT_GROUPS = 1 << 14;

  private static final long COUNT_GROUP_BYTES = 128;

  /** The allowance for a policy of the user's: a map entry and a list node for each page. */
  static HeapNeed ofUnknown(long pages) {
    return of(pages, 96, 64 * pages);
  }

  /** The need of a built-in policy, given the value of each of its settings by name. */
  static HeapNeed ofBuiltIn(String name, long pages, ToDoubleFunction<String> settings) {
    return switch (name) {
      case "lru", "fifo", "mru" -> of(pages, 8, 0);
      case "clock", "sieve" -> of(pages, 12, 0);
      case "fbr", "w-tinylfu" -> of(pages, 28, 0);
      case "lrfu" -> of(pages, 40, 0);
      case "lfu", "lfu-aged", "awrp" ->
          of(pages, 20, COUNT_GROUP_BYTES * Math.min(pages, MAX_COUNT_GROUPS));
      case "frd", "lirs" -> of(pages, 24, history(pages, settings, 2));
      case "clock-pro" -> of(pages, 36, history(pages, settings, 2));
      case "frd-adaptive" ->
          of(pages, 24, history(pages, settings, 2) + 2 * GhostRing.heapBytes(pages * 3 / 100));
      case "mq" -> of(pages, 40, history(pages, settings, 3));
      case "arc" -> of(pages, 16, Ghosts.heapBytes(pages + 1, 0));
      case "car" -> of(pages, 20, Ghosts.heapBytes(pages + 1, 0));
      case "ssarc" -> of(pages, 32, Ghosts.heapBytes(pages, 0));
      case "2q" -> of(pages, 20, share(pages, settings.applyAsDouble("out")));
      case "s3fifo" -> of(pages, 24, share(pages, 100 - settings.applyAsDouble("small")));
      case "lru-k" -> ofLruK(pages, settings);
      case "auto" -> of(pages, Auto.RESIDENT_BYTES, Auto.historyBytes(pages));
      default -> throw new IllegalStateException("no heap figure for the policy " + name);
    };
  }

  private static HeapNeed ofLruK(long pages, ToDoubleFunction<String> settings) {
    int k = (int) settings.applyAsDouble("k");
    long ghosts =
        Math.min((long) settings.applyAsDouble("retained"), MAX_RETAINED_PER_PAGE * pages);
    return of(pages, 44 + 8 * k, k == 1 ? 0 : Ghosts.heapBytes(ghosts, 2 * (k - 1)));
  }

  private static HeapNeed of(long pages, int bytesPerPage, long historyBytes) {
    return new HeapNeed(FIXED_BYTES + pages * bytesPerPage, historyBytes);
  }

  private static long history(long pages, ToDoubleFunction<String> settings, int dataInts) {
    double times = settings.applyAsDouble("history");
    double bounded = Double.isInfinite(times) ? UNBOUNDED_HISTORY : times;
    return Ghosts.heapBytes(1 + (long) (bounded * (double) pages), dataInts);
  }

  private static long share(long pages, double percent) {
    return Ghosts.heapBytes((long) ((double) pages * percent / 100), 0);
  }

  /** Both parts together. */
  public long fullBytes() {
    return residentBytes + historyBytes;
  }

  /**
   * What it needs beyond that while its history grows for the last time: the old copy, which is a
   * quarter as large, and room for the gaps that earlier copies left, since a collector may not
   * move large arrays.
   */
  public long growthBytes() {
    return historyBytes * 3 / 4;
  }
}
