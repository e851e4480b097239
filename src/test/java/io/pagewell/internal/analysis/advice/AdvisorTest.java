package io.pagewell.internal.analysis.advice;

import static io.pagewell.trace.Operation.FLUSH;
import static io.pagewell.trace.Operation.READ;
import static io.pagewell.trace.Operation.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.assertj.core.api.Assertions.withinPercentage;

import io.pagewell.BlockCache;
import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.Simulator;
import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.Workload;
import io.pagewell.internal.analysis.advice.Advice.Forecast;
import io.pagewell.internal.analysis.advice.Advice.Verdict;
import io.pagewell.internal.policy.Policies;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class AdvisorTest {
  private static final int PAGE = 4096;
  private static final long MIB = 1 << 20;
  private static final long PLENTY = 16L << 30;
  private static final Latencies TWO_MILLIS = new Latencies(2_000_000, 2_000_000, 100_000, 0);

  private final Random random = new Random(1);

  private static TraceEvent page(Operation operation, long page) {
    return TraceEvent.of(operation, page * PAGE, PAGE);
  }

  /** Pages so far apart that nothing is read ahead or merged. */
  private static TraceEvent apart(Operation operation, long page) {
    return page(operation, page * 100);
  }

  private static List<TraceEvent> trace(int count, IntFunction<TraceEvent> event) {
    return IntStream.range(0, count).mapToObj(event).toList();
  }

  private static TraceReader reader(List<TraceEvent> events) {
    Iterator<TraceEvent> each = events.iterator();
    return () -> each.hasNext() ? each.next() : null;
  }

  private static Advice advise(List<TraceEvent> events, long maxRamBytes) throws IOException {
    try (Study study = Study.of(reader(events), PAGE, Workload.DEFAULT_CACHE);
        Advisor advisor = new Advisor(study, List.of(), maxRamBytes)) {
      return advisor.advise(done -> assertThat(done).isBetween(0.0, 1.0));
    }
  }

  private static Forecast rehearse(List<TraceEvent> events, int cachePages) throws IOException {
    try (Study study = Study.of(reader(events), PAGE, Workload.DEFAULT_CACHE)) {
      return new Rehearsal(study, "frd", cachePages, 1 << 18).run(done -> {});
    }
  }

  private static SimulationResult simulate(List<TraceEvent> events, String policy, int pages)
      throws IOException {
    Simulator simulator = Simulator.builder().policies(policy).cachePages(pages).build();
    return simulator.run(reader(events)).results().get(0);
  }

  @Test
  void pagesThatHardlyEverReturnNeedNoCache() throws IOException {
    Advice advice = advise(trace(20_000, i -> page(READ, random.nextInt(1 << 20))), PLENTY);
    assertThat(advice.unlimited().reads()).isPositive();
    assertThat(advice.verdict()).isEqualTo(Verdict.NO_CACHE_HELPS);
    assertThat(advice.forecast().best(TWO_MILLIS)).isEqualTo(Setup.RAM);
  }

  @Test
  void anUnalignedScanHasHitsButOnlyReadAheadHelpsIt() throws IOException {
    Advice advice = advise(trace(3000, i -> TraceEvent.of(READ, 512 + i * 16384L, 16384)), PLENTY);
    assertThat(advice.unlimited().reads()).isCloseTo(0.2, within(0.001));
    assertThat(advice.verdict()).isEqualTo(Verdict.NO_CACHE_HELPS);
    assertThat(advice.forecast().of(Setup.RAM_WITHOUT_READ_AHEAD).waitingShare()).isEqualTo(1);
    assertThat(advice.forecast().of(Setup.RAM).waitingShare()).isBetween(0.001, 0.02);
  }

  @Test
  void theSizeComesFromTheChosenPolicysOwnCurve() throws IOException {
    // A loop over 1,000 pages, with three pages that never return after each. LRU needs 4,000.
    List<TraceEvent> events =
        trace(200_000, i -> apart(READ, i % 4 == 0 ? i / 4 % 1000 : 1000 + i));
    Advice advice = advise(events, PLENTY);
    assertThat(advice.verdict()).isEqualTo(Verdict.ENOUGH);
    assertThat(advice.wantedPages()).isEqualTo(4096);
    assertThat(advice.cachePages()).isBetween(1000, 2048);
    assertThat(advice.tied()).contains(advice.policy()).doesNotContain("lru");
    assertThat(advice.nearby().byPolicy()).containsKey("auto");
    double hitRatio = simulate(events, advice.policy(), advice.cachePages()).hitRatio();
    assertThat(advice.forecast().hits().reads()).isEqualTo(hitRatio).isGreaterThan(0.9 * 0.245);
  }

  @Test
  void whereEveryPolicyTiesTheDefaultStays() throws IOException {
    Advice advice = advise(trace(50_000, i -> apart(READ, random.nextInt(1000))), PLENTY);
    assertThat(advice.cachePages()).isEqualTo(1024);
    assertThat(advice.tied()).containsExactlyInAnyOrderElementsOf(Advisor.USUAL_POLICIES);
    assertThat(advice.policy()).isEqualTo("frd");
  }

  @Test
  void aSetBeyondTheRamGetsAnSsdTier() throws IOException {
    List<TraceEvent> events = trace(100_000, i -> apart(READ, random.nextInt(8000)));
    Advice limited = advise(events, 8 * MIB);
    assertThat(limited.verdict()).isEqualTo(Verdict.LIMITED_BY_RAM);
    assertThat(limited.cachePages()).isEqualTo(2048);
    assertThat(limited.forecast().of(Setup.RAM).meanNanos(TWO_MILLIS))
        .isCloseTo(2e6 * (1 - 2048 / 8000.0), within(3e4));
    assertThat(limited.forecast().best(TWO_MILLIS)).isEqualTo(Setup.SSD_WRITE_THROUGH);
    Latencies fastStore = new Latencies(100_000, 100_000, 100_000, 0);
    assertThat(limited.forecast().best(fastStore)).isEqualTo(Setup.RAM);
    assertThat(advise(events, MIB).verdict()).isEqualTo(Verdict.TOO_LARGE_FOR_RAM);
  }

  @Test
  void overwritesAreMergedUnlessEachIsCommitted() throws IOException {
    Advice merged = advise(trace(5000, i -> apart(WRITE, i % 100)), PLENTY);
    assertThat(merged.verdict()).isEqualTo(Verdict.WRITES_ONLY);
    assertThat(merged.forecast().of(Setup.RAM).writes()).isEqualTo(100);
    assertThat(merged.forecast().commitsLimit(TWO_MILLIS)).isFalse();

    List<TraceEvent> commits =
        trace(5000, i -> i % 2 == 0 ? apart(WRITE, i % 100) : TraceEvent.of(FLUSH, 0, 0));
    Advice committed = advise(commits, PLENTY);
    Forecast forecast = committed.forecast();
    assertThat(committed.verdict()).isEqualTo(Verdict.NO_CACHE_HELPS);
    assertThat(forecast.of(Setup.RAM).writes()).isEqualTo(2500);
    assertThat(forecast.of(Setup.RAM).waitingShare()).isEqualTo(0.5);
    assertThat(forecast.of(Setup.RAM).meanNanos(TWO_MILLIS)).isCloseTo(1e6, within(1e3));
    assertThat(forecast.commitsLimit(TWO_MILLIS)).isTrue();
    assertThat(forecast.best(TWO_MILLIS)).isEqualTo(Setup.SSD_WRITE_BACK);
  }

  @Test
  void aLargeCommitTakesAsLongAsTheBandwidthAllows() throws IOException {
    List<TraceEvent> events = List.of(TraceEvent.of(WRITE, 0, MIB), TraceEvent.of(FLUSH, 0, 0));
    Traffic ram = rehearse(events, 4096).of(Setup.RAM);
    double added = ram.meanNanos(new Latencies(2_000_000, 2_000_000, 100_000, 8));
    assertThat(added - ram.meanNanos(TWO_MILLIS)).isEqualTo(8.0 * MIB / 2);
  }

  @Test
  void pagesThatAScanSkipsAndReturnsToWereReadAhead() throws IOException {
    List<TraceEvent> events = trace(4000, i -> page(READ, i < 8 ? i : i ^ 1));
    assertThat(rehearse(events, 256).of(Setup.RAM).waitingShare()).isLessThan(0.02);
  }

  @Test
  void aFlushWaitsOnlyForItsOwnVolume() throws IOException {
    List<TraceEvent> events =
        List.of(TraceEvent.of(WRITE, 0, 0, PAGE, 0), TraceEvent.of(FLUSH, 1, 0, 0, 0));
    assertThat(rehearse(events, 8).of(Setup.RAM).waitingShare()).isZero();
  }

  @Test
  void aPageIsWrittenAgainOnceItHasBeenDirtyForSeconds() throws IOException {
    List<TraceEvent> events = trace(5, i -> page(WRITE, 0).withTimeNanos(i * 3_000_000_000L));
    assertThat(rehearse(events, 8).of(Setup.RAM).writes()).isEqualTo(3);
  }

  @Test
  void theWaitsAndTransfersAreThoseOfALiveCache(@TempDir Path folder) throws IOException {
    List<TraceEvent> events = new ArrayList<>();
    for (int i = 0; i < 1500; i++) {
      long offset = 512L * random.nextInt(1 + random.nextInt(4000));
      boolean read = random.nextBoolean();
      events.add(TraceEvent.of(read ? READ : WRITE, offset, 512L * random.nextInt(1, 40)));
      if (!read) {
        events.add(TraceEvent.of(FLUSH, 0, 0));
      }
    }
    Path image = folder.resolve("disk.img");
    try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw")) {
      file.setLength(4 * MIB);
    }
    Traffic expected = rehearse(events, 128).of(Setup.RAM_WITHOUT_READ_AHEAD);
    try (BlockCache cache = BlockCache.builder().capacityBytes(128 * PAGE).open(image)) {
      long waits = 0;
      for (TraceEvent event : events) {
        long readsBefore = cache.stats().deviceReads();
        ByteBuffer data = ByteBuffer.allocate((int) event.lengthBytes());
        switch (event.operation()) {
          case READ -> cache.read(event.offsetBytes(), data);
          case WRITE -> cache.write(event.offsetBytes(), data);
          default -> cache.flush();
        }
        waits += event.operation() == FLUSH || cache.stats().deviceReads() > readsBefore ? 1 : 0;
      }
      // The live cache can still serve a page that the same request has just evicted.
      assertThat(expected.waitingShare()).isCloseTo((double) waits / events.size(), within(0.005));
      assertThat(expected.reads()).isCloseTo(cache.stats().deviceReads(), withinPercentage(1));
      assertThat(expected.readBytes())
          .isCloseTo(cache.stats().deviceReadBytes(), withinPercentage(1));
      assertThat(expected.writes()).isEqualTo(cache.stats().deviceWrites());
      assertThat(expected.writeBytes()).isEqualTo(cache.stats().deviceWriteBytes());
    }
  }

  @Test
  void aLargeTraceIsSampledAndStaysWithinAPointOfTheExactRatio() throws IOException {
    List<TraceEvent> events =
        trace(
            70_000,
            i ->
                TraceEvent.of(
                    READ, (long) (Math.pow(random.nextDouble(), 5) * 3000) << 16, 1 << 16));
    try (Study study = Study.of(reader(events), PAGE, Workload.DEFAULT_CACHE);
        Trials trials = new Trials(study, List.of("frd"))) {
      Curves sampled = trials.run(List.of(8192), false, done -> {});
      assertThat(sampled.sampleOneIn()).isEqualTo(2);
      assertThat(sampled.of("frd").get(0).reads())
          .isCloseTo(simulate(events, "frd", 8192).hitRatio(), within(0.01));
    }
  }

  @Test
  void aPolicyHasOneNumberHoweverItIsTyped() {
    assertThat(Curves.numberOf(" LRU")).isEqualTo(Curves.numberOf("lru"));
    assertThat(Policies.builtInNames().stream().map(Curves::numberOf)).doesNotHaveDuplicates();
  }
}
