package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.RoundSizes;
import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.analysis.advice.Advice.Forecast;
import io.pagewell.internal.analysis.advice.Advice.Verdict;
import io.pagewell.internal.analysis.advice.Curves.Hits;
import io.pagewell.internal.policy.Policies;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.function.DoubleConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Chooses one size and one policy for a workload. It goes by read hits: a write to a write-back
 * cache returns at once whether it hits or not, and reaches the store within seconds either way.
 */
public final class Advisor implements AutoCloseable {
  public static final String DEFAULT_POLICY = Policies.DEFAULT;

  static final List<String> USUAL_POLICIES = List.of("frd", "auto", "lirs", "s3fifo", "arc", "lru");

  /** A cache that serves less than this share of the reads does not help them. */
  public static final double HELPFUL_SHARE = 0.05;

  /** Ratios that differ by less than one percentage point may be called equal. */
  private static final double POINT = 0.01;

  /** A cache merges writes if it passes on at most this share of the data. */
  private static final double MERGING_SHARE = 0.8;

  private static final long MIN_CACHE_BYTES = 1 << 20;
  private static final long WRITE_BUFFER_BYTES = 256 << 20;
  private static final long MIN_SSD_BYTES = 1 << 30;
  private static final long MAX_SSD_BYTES = 4L << 40;
  private static final int CHART_SIZES = 10;

  private final Study study;
  private final Locality locality;
  private final int maxPages;
  private final Trials trials;
  private final Hits unlimited;

  /** {@code morePolicies} are tried beside the usual ones. */
  public Advisor(Study study, List<String> morePolicies, long maxRamBytes) {
    this.study = study;
    locality = study.workload().locality();
    maxPages = (int) Math.min(pagesIn(maxRamBytes), Policies.MAX_CAPACITY_PAGES);
    Stream<String> more =
        morePolicies.stream()
            .filter(
                policy -> !Policies.isOpt(policy) && !USUAL_POLICIES.contains(plainName(policy)));
    trials = new Trials(study, Stream.concat(USUAL_POLICIES.stream(), more).distinct().toList());
    unlimited =
        Hits.of(
            (double) locality.readReuses(),
            locality.reads(),
            (double) (locality.reuses() - locality.readReuses()),
            locality.accesses() - locality.reads());
  }

  static String plainName(String policy) {
    return policy.strip().toLowerCase(Locale.ROOT);
  }

  private long pagesIn(long bytes) {
    return Math.max(1, bytes / study.workload().pageSizeBytes());
  }

  /** {@code progress} hears the share of the work that is done. */
  public Advice advise(DoubleConsumer progress) throws IOException {
    long wantedPages = RoundSizes.pages(lruEnough());
    if (!helpsReads(locality, unlimited.reads())) {
      return withoutReadHits(wantedPages, progress);
    }
    int cachePages = smallestEnough(done -> progress.accept(0.5 * done));
    List<Integer> sizes =
        Stream.of(cachePages / 4, cachePages / 2, cachePages)
            .filter(pages -> pages >= trials.smallestPages() || pages == cachePages)
            .toList();
    Curves nearby = trials.run(sizes, false, done -> progress.accept(0.5 + 0.2 * done));
    List<String> tied = tied(nearby);
    String policy = tied.contains(DEFAULT_POLICY) ? DEFAULT_POLICY : tied.get(0);
    double readHits = atLargest(nearby, tied.get(0));
    Forecast forecast =
        forecast(policy, cachePages, wantedPages, done -> progress.accept(0.7 + 0.3 * done));
    boolean limited = cachePages == maxPages && !isEnough(readHits);
    Verdict verdict = limited ? Verdict.LIMITED_BY_RAM : Verdict.ENOUGH;
    if (!helpsReads(locality, readHits) || (forecast != null && !sparesReads(forecast))) {
      verdict = limited ? Verdict.TOO_LARGE_FOR_RAM : byWrites(forecast);
    }
    return verdict == Verdict.WRITES_ONLY
        ? withoutReadHits(wantedPages, progress)
        : new Advice(verdict, policy, cachePages, tied, unlimited, wantedPages, nearby, forecast);
  }

  /** The second condition keeps a handful of reads among many writes from setting the size. */
  public static boolean helpsReads(Locality locality, double readHitRatio) {
    return readHitRatio >= HELPFUL_SHARE
        && readHitRatio * (double) locality.reads() >= POINT * (double) locality.accesses();
  }

  /** Unaligned reads in a row share a page, and so have hits, though each of them waits. */
  private static boolean sparesReads(Forecast forecast) {
    Traffic none = forecast.of(Setup.NO_CACHE);
    Traffic cached = forecast.of(Setup.RAM_WITHOUT_READ_AHEAD);
    return (double) cached.reads() <= (1 - HELPFUL_SHARE) * (double) none.reads()
        || (double) cached.readBytes() <= (1 - HELPFUL_SHARE) * (double) none.readBytes();
  }

  private Advice withoutReadHits(long wantedPages, DoubleConsumer progress) throws IOException {
    long pages = Math.min(pagesIn(WRITE_BUFFER_BYTES), RoundSizes.pages(wholeFootprint()));
    int cachePages = (int) Math.min(pages, maxPages);
    String policy = DEFAULT_POLICY;
    Forecast forecast = forecast(policy, cachePages, wantedPages, progress);
    return new Advice(
        byWrites(forecast), policy, cachePages, List.of(), unlimited, wantedPages, null, forecast);
  }

  private Verdict byWrites(@Nullable Forecast forecast) {
    if (forecast == null) {
      return Verdict.NO_CACHE_HELPS;
    }
    Traffic none = forecast.of(Setup.NO_CACHE);
    double passedOn = (double) forecast.of(Setup.RAM).writeBytes();
    boolean matters =
        (double) none.writeBytes() - passedOn
            >= HELPFUL_SHARE * ((double) none.readBytes() + (double) none.writeBytes());
    return matters && passedOn <= MERGING_SHARE * (double) none.writeBytes()
        ? Verdict.WRITES_ONLY
        : Verdict.NO_CACHE_HELPS;
  }

  /**
   * A cache needs nearly all of an unlimited one's hits. Where that one hardly ever misses, 95% of
   * its hits could still be many times its misses, so those are bounded too.
   */
  private boolean isEnough(double readHitRatio) {
    double most = unlimited.reads();
    return most - readHitRatio <= Math.min((1 - Workload.ENOUGH) * most, Math.max(1 - most, POINT));
  }

  private int smallestSize() {
    return RoundSizes.holding(Math.max(pagesIn(MIN_CACHE_BYTES), trials.smallestPages()));
  }

  private int wholeFootprint() {
    return Math.max(smallestSize(), RoundSizes.holding(locality.distinctPages()));
  }

  /** The number of the smallest round size at which LRU has enough. Its curve is known exactly. */
  private int lruEnough() {
    int size = smallestSize();
    double reads = (double) Math.max(1, locality.reads());
    while (size < wholeFootprint() && !isEnough((double) locality.lruReadHits(size) / reads)) {
      size++;
    }
    return size;
  }

  /** Goes down from LRU's size in growing strides until no policy has enough, and then bisects. */
  private int smallestEnough(DoubleConsumer progress) throws IOException {
    int enough = Math.min(lruEnough(), RoundSizes.holding(maxPages));
    int tooSmall = smallestSize() - 1;
    for (int stride = 2, round = 1; enough - tooSmall > 1; stride *= 2, round++) {
      int size = Math.max(enough - stride, (enough + tooSmall) / 2);
      Curves tried = trials.run(List.of((int) RoundSizes.pages(size)), false, done -> {});
      if (isEnough(atLargest(tried, tied(tried).get(0)))) {
        enough = size;
      } else {
        tooSmall = size;
      }
      progress.accept(1 - 1.0 / (round + 1));
    }
    return (int) Math.min(RoundSizes.pages(enough), maxPages);
  }

  private static double atLargest(Curves curves, String policy) {
    return curves.of(policy).get(curves.sizesPages().size() - 1).reads();
  }

  /** The best policy at the largest size, and then those within a point and 5% of its misses. */
  private static List<String> tied(Curves curves) {
    List<String> ranked = new ArrayList<>(curves.byPolicy().keySet());
    ranked.sort(Comparator.comparingDouble(policy -> -atLargest(curves, policy)));
    double best = atLargest(curves, ranked.get(0));
    double margin = Math.min(POINT, (1 - Workload.ENOUGH) * (1 - best));
    return ranked.stream().filter(policy -> best - atLargest(curves, policy) <= margin).toList();
  }

  private @Nullable Forecast forecast(
      String policy, int cachePages, long wantedPages, DoubleConsumer progress) {
    // The tier is a log, which also holds old copies and room to write, so it gets twice the size.
    long ssdPages =
        Math.min(pagesIn(MAX_SSD_BYTES), Math.max(pagesIn(MIN_SSD_BYTES), 2 * wantedPages));
    try {
      return new Rehearsal(study, policy, cachePages, ssdPages).run(progress);
    } catch (OutOfMemoryError e) {
      // The size and the policy stand without it, and the answer says what is missing.
      return null;
    }
  }

  /** The policies and OPT at powers of two up to the footprint, and at the advised size. */
  public Curves curves(Advice advice, DoubleConsumer progress) throws IOException {
    long whole = Math.min(RoundSizes.pages(wholeFootprint()), Policies.MAX_CAPACITY_PAGES);
    List<Integer> sizes = new ArrayList<>(List.of((int) whole, advice.cachePages()));
    long smallest = Math.min(whole >> CHART_SIZES, advice.cachePages() / 8);
    for (long pages = Long.highestOneBit(whole);
        pages >= Math.max(smallest, trials.smallestPages());
        pages /= 2) {
      sizes.add((int) pages);
    }
    return trials.run(sizes, true, progress);
  }

  @Override
  public void close() throws IOException {
    trials.close();
  }
}
