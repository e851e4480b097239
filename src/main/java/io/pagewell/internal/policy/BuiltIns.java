package io.pagewell.internal.policy;

import io.pagewell.internal.policy.auto.Auto;
import io.pagewell.internal.policy.published.AdaptiveFrd;
import io.pagewell.internal.policy.published.Arc;
import io.pagewell.internal.policy.published.Awrp;
import io.pagewell.internal.policy.published.Car;
import io.pagewell.internal.policy.published.Clock;
import io.pagewell.internal.policy.published.ClockPro;
import io.pagewell.internal.policy.published.Fbr;
import io.pagewell.internal.policy.published.Fifo;
import io.pagewell.internal.policy.published.Frd;
import io.pagewell.internal.policy.published.Lfu;
import io.pagewell.internal.policy.published.Lirs;
import io.pagewell.internal.policy.published.Lrfu;
import io.pagewell.internal.policy.published.Lru;
import io.pagewell.internal.policy.published.LruK;
import io.pagewell.internal.policy.published.Mru;
import io.pagewell.internal.policy.published.MultiQueue;
import io.pagewell.internal.policy.published.S3Fifo;
import io.pagewell.internal.policy.published.Sieve;
import io.pagewell.internal.policy.published.Ssarc;
import io.pagewell.internal.policy.published.TwoQueue;
import io.pagewell.internal.policy.published.WindowTinyLfu;
import io.pagewell.policy.ReplacementPolicy;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Stream;

/** The policies that come with Pagewell. */
final class BuiltIns {
  static final List<PolicyInfo> ALL =
      List.of(
          policy(
              "frd",
              "Passes new pages through a filter, and keeps those that come back soon enough",
              "Park and Park, MSST 2017",
              (capacity, values) -> new Frd(capacity, values[0], values[1]),
              Setting.percent("filter", "10%", "the filter's share of the cache"),
              history("2")),
          plain("lru", "Evicts the page used longest ago", "", Lru::new),
          plain("fifo", "Evicts the page admitted longest ago", "", Fifo::new),
          plain("mru", "Evicts the page used last", "", Mru::new),
          plain(
              "clock",
              "FIFO with a second chance for pages that were hit",
              "Corbato, 1968",
              Clock::new),
          plain(
              "lfu",
              "Evicts the page used least often since its admission",
              "",
              capacity -> new Lfu(capacity, Double.POSITIVE_INFINITY)),
          policy(
              "lfu-aged",
              "LFU that halves all counts when their mean passes a limit",
              "Willick, Eager and Bunt, ICDCS 1993",
              (capacity, values) -> new Lfu(capacity, values[0]),
              meanLimit("4")),
          policy(
              "fbr",
              "Evicts the least used of the older pages, and does not count bursts",
              "Robinson and Devarakonda, SIGMETRICS 1990",
              (capacity, values) ->
                  new Fbr(capacity, values[0], values[1], (int) values[2], values[3]),
              Setting.percent("new", "25%", "the new section's share of the cache"),
              Setting.percent("old", "60%", "the old section's share, which comes first"),
              Setting.whole("cmax", "8", 1, 64, "pages with a higher count go last, by recency"),
              meanLimit("100")),
          policy(
              "lru-k",
              "Evicts the page whose K-th last reference is oldest",
              "O'Neil, O'Neil and Weikum, SIGMOD 1993",
              (capacity, values) ->
                  new LruK(capacity, (int) values[0], (long) values[1], (long) values[2]),
              Setting.whole("k", "2", 1, 8, "references remembered for a page"),
              Setting.accesses("correlated", "25%", "a use this soon is the same reference"),
              Setting.accesses("retained", "400%", "how long history outlives a page's last use")),
          policy(
              "lrfu",
              "Evicts the lowest count of uses that fade with age (also named lfru)",
              "Lee et al., IEEE Transactions on Computers 2001",
              (capacity, values) -> new Lrfu(capacity, values[0]),
              Setting.number("lambda", "auto", 0, 1, "0 is LFU, 1 is LRU, auto is 1/(8 x capacity)")
                  .or("auto", capacity -> 1 / (8.0 * capacity))),
          policy(
              "2q",
              "A FIFO for new pages, and an LRU for those that return soon after leaving it",
              "Johnson and Shasha, VLDB 1994",
              (capacity, values) -> new TwoQueue(capacity, values[0], values[1]),
              Setting.percent("in", "25%", "the FIFO's share of the cache"),
              Setting.percent("out", "50%", "ghosts kept, as a share of the capacity")),
          policy(
              "mq",
              "LRU queues by the logarithm of the count, made for second-level caches",
              "Zhou, Philbin and Li, USENIX 2001",
              (capacity, values) ->
                  new MultiQueue(capacity, (int) values[0], values[1], (long) values[2]),
              Setting.whole("queues", "8", 1, 30, "the number of queues"),
              history("4"),
              Setting.accesses("lifetime", "auto", "an unused page drops a queue after this")
                  .or("auto", capacity -> MultiQueue.ADAPTIVE)),
          plain(
              "arc",
              "Balances pages used once against pages used again, by their ghosts",
              "Megiddo and Modha, FAST 2003",
              Arc::new),
          plain(
              "car",
              "ARC with clocks in place of LRU lists",
              "Bansal and Modha, FAST 2004",
              Car::new),
          policy(
              "lirs",
              "Keeps the pages with the shortest reuse distances",
              "Jiang and Zhang, SIGMETRICS 2002",
              (capacity, values) -> new Lirs(capacity, values[0], values[1]),
              Setting.percent("hir", "1%", "the share of the cache for all other pages"),
              history("2")),
          plain(
              "awrp",
              "Evicts the lowest count of uses divided by the time since the last",
              "Swain, Paikaray and Swain, Journal of Computing 2011",
              Awrp::new),
          policy(
              "ssarc",
              "Balances two LRU queues by the hits near their tails",
              "Chen, Xiao, Liu and Zhao, HPCC 2009",
              (capacity, values) -> new Ssarc(capacity, values[0]),
              Setting.number("m", "auto", 2, 65_536, "a tail is at most 1/m of the cache")
                  .or("auto", capacity -> Math.max(2, capacity / 32_768.0))),
          policy(
              "s3fifo",
              "A small FIFO that drops most new pages early, and a main one with second chances",
              "Yang et al., SOSP 2023",
              (capacity, values) -> new S3Fifo(capacity, values[0]),
              Setting.percent("small", "10%", "the small FIFO's share of the cache")),
          policy(
              "clock-pro",
              "LIRS with reference bits, and a share for new pages that adapts",
              "Jiang, Chen and Zhang, USENIX 2005",
              (capacity, values) -> new ClockPro(capacity, values[0]),
              history("1")),
          plain(
              "sieve",
              "CLOCK that leaves spared pages in place",
              "Zhang et al., NSDI 2024",
              Sieve::new),
          policy(
              "w-tinylfu",
              "Keeps a page beyond a small window only if it is used more often than its victim",
              "Einziger, Friedman and Manes, ACM Transactions on Storage 2017",
              (capacity, values) -> new WindowTinyLfu(capacity, values[0]),
              Setting.percent("window", "1%", "the window's share of the cache")),
          policy(
              "frd-adaptive",
              "FRD with a filter whose size follows the workload",
              "",
              (capacity, values) -> new AdaptiveFrd(capacity, values[0]),
              history("2")),
          plain(
              "auto",
              "Starts as FRD, learns how soon pages return, and evicts the least promising",
              "",
              Auto::new));

  /** Takes the values of the settings in the order that they are listed. */
  private interface Maker {
    ReplacementPolicy create(int capacityPages, double[] values);
  }

  private BuiltIns() {}

  private static Setting history(String initial) {
    return Setting.number("history", initial, 0, 1000, "ghosts kept, as a multiple of the capacity")
        .or("unbounded", capacity -> Double.POSITIVE_INFINITY);
  }

  /** From 2 up, halving always takes off a fixed share of the counts, so its cost is amortised. */
  private static Setting meanLimit(String initial) {
    return Setting.number(
            "limit", initial, 2, 1_000_000, "counts halve when their mean passes this")
        .or("unbounded", capacity -> Double.POSITIVE_INFINITY);
  }

  private static PolicyInfo plain(
      String name, String description, String paper, IntFunction<ReplacementPolicy> maker) {
    return policy(name, description, paper, (capacity, values) -> maker.apply(capacity));
  }

  private static PolicyInfo policy(
      String name, String description, String paper, Maker maker, Setting... settings) {
    return new PolicyInfo(
        name,
        description,
        paper,
        Stream.of(settings).map(Setting::parameter).toList(),
        (capacity, values) ->
            maker.create(
                capacity,
                Stream.of(settings).mapToDouble(each -> each.read(values, capacity)).toArray()),
        (capacity, values) ->
            HeapNeed.ofBuiltIn(name, capacity, key -> named(settings, key).read(values, capacity)));
  }

  private static Setting named(Setting[] settings, String name) {
    return Stream.of(settings)
        .filter(setting -> setting.parameter().name().equals(name))
        .findFirst()
        .orElseThrow();
  }
}
