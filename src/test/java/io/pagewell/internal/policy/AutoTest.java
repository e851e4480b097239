package io.pagewell.internal.policy;

import static io.pagewell.testing.Workloads.PAGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.Simulator;
import io.pagewell.analysis.TraceResults;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.testing.Outside;
import io.pagewell.testing.Workloads;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What the policies that adapt promise. bench/results checks the same on the large traces. */
class AutoTest {
  private static final int PAGES = 1000;

  private static TraceResults simulate(Path trace, String rival, int... sizes) throws IOException {
    try (TraceReader reader = TraceReader.open(trace)) {
      return Simulator.builder().policies("auto", rival).cachePages(sizes).build().run(reader);
    }
  }

  private static List<SimulationResult> of(TraceResults results, String policy) {
    return results.results().stream().filter(result -> result.policy().equals(policy)).toList();
  }

  @ParameterizedTest
  @CsvSource({
    "web07.txt.gz, 256, 1024, 4096",
    "web12.txt.gz, 256, 1024, 4096",
    "multi2.trace.gz, 200, 800, 2400",
    "sprite.trace.gz, 100, 400, 1000"
  })
  void isNeverMoreThanAHundredthOfOptBelowLru(String trace, int small, int medium, int large)
      throws IOException {
    TraceResults results = simulate(Outside.shared("traces/" + trace), "lru", small, medium, large);
    for (int size = 0; size < 3; size++) {
      SimulationResult lru = of(results, "lru").get(size);
      assertThat(of(results, "auto").get(size).hits())
          .isGreaterThanOrEqualTo(lru.hits() - lru.optHits() / 100);
    }
  }

  @ParameterizedTest
  @CsvSource({"cs, 100", "cs, 800", "loop, 500", "loop, 1000"})
  void hasNineTenthsOfTheHitsOfLirsOnLoops(String trace, int pages) throws IOException {
    TraceResults results = simulate(Outside.shared("traces/" + trace + ".trace.gz"), "lirs", pages);
    assertThat((double) of(results, "auto").get(0).hits())
        .isGreaterThanOrEqualTo(0.9 * of(results, "lirs").get(0).hits());
  }

  @ParameterizedTest
  @CsvSource({"ext4-build, 1094", "ext4-work, 904", "ext4-work, 12058", "scan-hot, 1758"})
  void keepsUpWithFrdOnRecordingsWithLongFirstPasses(String name, int pages) throws IOException {
    TraceResults results = simulate(Path.of("traces/" + name + ".pwt"), "frd", pages);
    assertThat(100 * of(results, "auto").get(0).hits())
        .isGreaterThanOrEqualTo(95 * of(results, "frd").get(0).hits());
  }

  /**
   * Work that suits LRU lures auto away from frd, and then the trace asks for the pages that only
   * frd holds. With the limit on the credit, this checks the floor over every stretch as well.
   */
  @ParameterizedTest
  @ValueSource(ints = {1, 2, 10, 33, 100})
  void hasNineteenOfEveryTwentyHitsOfFrdAtEveryMomentOfAHostileTrace(int capacity) {
    CheckedCache auto = new CheckedCache("auto", capacity);
    CheckedCache frd = new CheckedCache("frd", capacity);
    Random random = new Random(capacity);
    long credit = 0;
    long leastLateCredit = Long.MAX_VALUE;
    for (int step = 0; step < 10_000; step++) {
      long page = step - random.nextInt(1 + capacity / 2);
      if (step % 2000 >= 1500) {
        page = frd.pages().filter(held -> !auto.holds(held)).findFirst().orElse(page);
      }
      credit += auto.access(page).equals("hit") ? 20 : 0;
      credit -= frd.access(page).equals("hit") ? 19 : 0;
      credit = Math.min(credit, 20L * capacity);
      assertThat(credit).isNotNegative();
      leastLateCredit = step > 1500 ? Math.min(leastLateCredit, credit) : leastLateCredit;
    }
    assertThat(leastLateCredit).as("the trace uses up the credit").isLessThan(40);
  }

  @Test
  void whenADiskLeavesAPoolTheNextDoesAsWellAsInAColdCache() {
    long[] pages = workload("skewed", 30 * PAGES);
    CheckedCache cache = new CheckedCache("auto", PAGES);
    long coldHits = 0;
    for (long volume = 0; volume < 4; volume++) {
      long high = volume << 50;
      long hits = LongStream.of(pages).filter(p -> cache.access(high | p).equals("hit")).count();
      coldHits = volume == 0 ? hits : coldHits;
      assertThat((double) hits).isCloseTo(coldHits, withinPercentage(3));
      LongStream.of(pages).forEach(page -> cache.remove(high | page));
      assertThat(cache.pages()).isEmpty();
    }
  }

  @Test
  void beatsFrdOnARecordingOfSqlite() throws IOException {
    TraceResults results = simulate(Path.of("traces/sqlite.pwt"), "frd", 200, 800, 2600);
    assertThat(results.meanShareOfOpt("auto").orElseThrow())
        .isGreaterThan(results.meanShareOfOpt("frd").orElseThrow() + 0.02);
  }

  @ParameterizedTest
  @ValueSource(strings = {"skewed", "loop", "recent"})
  void isWithinTwoPointsOfAFreshStartTwentyCapacitiesAfterAChange(String after) throws IOException {
    long[] second = workload(after, 30 * PAGES);
    double fresh = lateHitRatio("auto", second);
    for (String before : List.of("skewed", "loop", "recent")) {
      LongStream first = LongStream.of(workload(before, 100 * PAGES)).map(page -> page + (1 << 20));
      long[] joined = LongStream.concat(first, LongStream.of(second)).toArray();
      assertThat(lateHitRatio("auto", joined)).as("after " + before).isGreaterThan(fresh - 0.02);
    }
  }

  @Test
  void keepsAHotSetThroughAScanOfTenCapacities() throws IOException {
    LongStream.Builder pages = LongStream.builder();
    LongStream.range(0, 20 * PAGES).forEach(i -> pages.add(i % (PAGES / 2)));
    LongStream.range(PAGES, 11 * PAGES).forEach(pages::add);
    LongStream.range(0, PAGES / 2).forEach(pages::add);
    assertThat(hitRatioOfLast(PAGES / 2, "auto", pages.build().toArray())).isEqualTo(1);
  }

  @Test
  void theAdaptiveFilterShrinksForStablePopularityAndGrowsForPagesUsedTwice() throws IOException {
    long[] skewed = workload("skewed", 200 * PAGES);
    assertThat(lateHitRatio("frd-adaptive", skewed)).isGreaterThan(lateHitRatio("frd", skewed));
    // Each page is used twice, a little too far apart for a filter of 10%.
    long[] pairs = LongStream.range(0, 50 * PAGES).map(i -> i / 2 + i % 2 * 105).toArray();
    assertThat(lateHitRatio("frd", pairs)).isZero();
    assertThat(lateHitRatio("frd-adaptive", pairs)).isGreaterThan(0.45);
  }

  private static double lateHitRatio(String policy, long[] pages) throws IOException {
    return hitRatioOfLast(10 * PAGES, policy, pages);
  }

  private static double hitRatioOfLast(int accesses, String policy, long[] pages)
      throws IOException {
    try (PageTrace trace =
        PageTraceBuilder.read(Workloads.reader(Workloads.reads(pages)), PAGE_BYTES)) {
      SimulatedCache cache = new SimulatedCache(trace, policy, PAGES);
      cache.advance(pages.length - accesses);
      long before = cache.tally().hits();
      return (double) (cache.run().hits() - before) / accesses;
    }
  }

  private static long[] workload(String name, int length) {
    Random random = new Random(1);
    return switch (name) {
      case "skewed" ->
          random.doubles(length).mapToLong(x -> (long) (20 * PAGES * Math.pow(x, 4))).toArray();
      case "loop" -> LongStream.range(0, length).map(i -> i % (2 * PAGES)).toArray();
      default -> recent(length, random);
    };
  }

  /** The more recent a page, the likelier its use, so that LRU is the best that can be done. */
  private static long[] recent(int length, Random random) {
    List<Long> stack = new ArrayList<>();
    long[] pages = new long[length];
    for (int i = 0; i < length; i++) {
      int depth = (int) (random.nextExponential() * PAGES / 2);
      boolean isNew = depth >= stack.size() || random.nextInt(20) == 0;
      pages[i] = isNew ? i : stack.remove(stack.size() - 1 - depth);
      stack.add(pages[i]);
    }
    return pages;
  }
}
