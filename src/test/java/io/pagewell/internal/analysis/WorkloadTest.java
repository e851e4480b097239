package io.pagewell.internal.analysis;

import static io.pagewell.trace.Operation.READ;
import static io.pagewell.trace.Operation.TRIM;
import static io.pagewell.trace.Operation.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.analysis.Locality.InfrequentReuses;
import io.pagewell.internal.analysis.Locality.PageClass;
import io.pagewell.internal.analysis.Locality.Share;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class WorkloadTest {
  static TraceReader reader(Stream<TraceEvent> events) {
    Iterator<TraceEvent> each = events.iterator();
    return () -> each.hasNext() ? each.next() : null;
  }

  private static Workload of(Stream<TraceEvent> events, int cachePages) throws IOException {
    try (Study study = Study.of(reader(events), 4096, Amount.of(cachePages))) {
      return study.workload();
    }
  }

  private static Locality ofLetters(String pages, int cachePages) throws IOException {
    return of(pages.chars().mapToObj(page -> TraceEvent.ofPage(READ, page)), cachePages).locality();
  }

  @Property(tries = 60, seed = "4")
  void theCurveIsWhatAnLruListGivesAtEverySizeEvenWithTrims(@ForAll long seed) throws IOException {
    Random random = new Random(seed);
    int pages = random.nextInt(1, 40);
    List<TraceEvent> events = new ArrayList<>(List.of(TraceEvent.ofPage(READ, 0)));
    for (int i = 0; i < 1000; i++) {
      events.add(
          TraceEvent.ofPage(
              random.nextInt(8) == 0 ? TRIM : READ, random.nextInt(1 + random.nextInt(pages))));
    }
    Locality locality = of(events.stream(), 1).locality();
    for (int size = 1; size <= pages + 1; size++) {
      assertThat(locality.lruHits(size)).as("%s pages", size).isEqualTo(lruHits(events, size));
    }
    assertThat(locality.distances().stream().mapToLong(Bucket::count).sum())
        .isEqualTo(locality.reuses());
  }

  private static long lruHits(List<TraceEvent> events, int size) {
    List<Long> resident = new ArrayList<>();
    long hits = 0;
    for (TraceEvent event : events) {
      boolean held = resident.remove(Long.valueOf(event.pageId()));
      if (event.operation() == READ) {
        hits += held ? 1 : 0;
        resident.add(event.pageId());
      }
      if (resident.size() > size) {
        resident.remove(0);
      }
    }
    return hits;
  }

  @Test
  void aDistanceCountsTheOtherPagesInBetween() throws IOException {
    Locality locality = ofLetters("aabccbda", 2);
    assertThat(locality.everyDistance())
        .containsExactly(new Bucket(0, 0, 2), new Bucket(1, 1, 1), new Bucket(3, 3, 1));
    assertThat(locality.distances())
        .containsExactly(new Bucket(0, 0, 2), new Bucket(1, 1, 1), new Bucket(2, 3, 1));
    assertThat(locality.lruPagesFor(0.75)).isEqualTo(2);
    assertThat(locality.lruPagesFor(0.95)).isEqualTo(4);
  }

  @Test
  void pagesFallIntoTheClassesOfThePapers() throws IOException {
    // s is frequent and soon reused, l frequent and late, i, j and k twice used, x, y and z once.
    Locality locality = ofLetters("lssssslxiilyjklzjkl", 2);
    assertThat(locality.share(PageClass.FS)).isEqualTo(new Share(1, 5));
    assertThat(locality.share(PageClass.FL)).isEqualTo(new Share(1, 5));
    assertThat(locality.share(PageClass.IS)).isEqualTo(new Share(1, 2));
    assertThat(locality.share(PageClass.IL)).isEqualTo(new Share(5, 7));
    assertThat(locality.infrequentReuses()).isEqualTo(new InfrequentReuses(1, 0, 2));
    assertThat(locality.distinctPages()).isEqualTo(8);
    assertThat(locality.repeatedPages()).isEqualTo(5);
    assertThat(locality.twiceUsedPages()).isEqualTo(3);
    assertThat(locality.infrequentPages()).isEqualTo(6);
    assertThat(locality.useCounts())
        .containsExactly(
            new Bucket(1, 1, 3), new Bucket(2, 2, 3), new Bucket(3, 3, 0), new Bucket(4, 7, 2));
  }

  @Test
  void requestsAreSequentialWithinTheirOwnVolume() throws IOException {
    RequestMix mix =
        of(
                Stream.of(
                    TraceEvent.of(READ, 0, 0, 4096, 50),
                    TraceEvent.of(WRITE, 1, 4096, 4097, 10),
                    TraceEvent.of(READ, 0, 4096, 2049, 90),
                    TraceEvent.of(TRIM, 0, 0, 1L << 62, 60)),
                1)
            .mix();
    assertThat(mix.requests()).isEqualTo(3);
    assertThat(mix.sequentialRequests()).isEqualTo(1);
    assertThat(mix.volumes()).isEqualTo(2);
    assertThat(mix.durationNanos()).isEqualTo(80);
    assertThat(mix.sizes(READ)).containsExactly(new Bucket(2049, 4096, 2));
    assertThat(mix.sizes(WRITE)).containsExactly(new Bucket(4097, 8192, 1));
  }

  @Test
  void eachRoundSizeIsTheSmallestThatHoldsWhatTheOneBeforeItCannot() {
    assertThat(IntStream.range(0, 10).mapToLong(RoundSizes::pages))
        .containsExactly(4L, 5L, 6L, 7L, 8L, 10L, 12L, 14L, 16L, 20L);
    for (int number = 0; number < 110; number++) {
      assertThat(RoundSizes.holding(RoundSizes.pages(number))).isEqualTo(number);
      assertThat(RoundSizes.holding(RoundSizes.pages(number) + 1)).isEqualTo(number + 1);
    }
  }

  @Test
  void ratesAreCountedByIntervalAndVolumesByRequests() throws IOException {
    // Volume v has v + 1 reads in the first second, and two writes come at the end of the eighth.
    Stream<TraceEvent> reads =
        IntStream.range(0, 12)
            .boxed()
            .flatMap(v -> Stream.generate(() -> TraceEvent.of(READ, v, 0, 512, v)).limit(v + 1));
    Stream<TraceEvent> late =
        Stream.generate(() -> TraceEvent.of(WRITE, 11, 0, 100, 8_000_000_000L)).limit(2);
    Workload workload = of(Stream.concat(reads, late), 1);
    assertThat(workload.rate().intervalSeconds()).isEqualTo(1);
    assertThat(workload.rate().reads()).containsExactly(78.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0);
    assertThat(workload.rate().writes().get(7)).isEqualTo(2);
    assertThat(workload.rate().mean()).isEqualTo(10);
    assertThat(workload.mix().busiestVolumes())
        .startsWith(new VolumeCounts.Volume(11, 12, 2, 12 * 512, 200))
        .extracting(VolumeCounts.Volume::number)
        .containsExactly(11, 10, 9, 8, 7, 6, 5, 4, 3, 2);
  }

  @Test
  void aLongScanIsADiagonalOnTheHeatMap() throws IOException {
    int requests = 400_000;
    HeatMap map =
        of(IntStream.range(0, requests).mapToObj(i -> TraceEvent.of(READ, 0, 512L * i, 512, i)), 1)
            .mix()
            .heatMap();
    assertThat(map.sampled()).isTrue();
    long total = 0;
    for (int row = 0; row < map.rows().size(); row++) {
      List<Long> cells = map.requests().get(row);
      for (int column = 0; column < cells.size(); column++) {
        double offDiagonal =
            Math.abs((double) row / map.rows().size() - (double) column / cells.size());
        total += offDiagonal < 0.02 ? cells.get(column) : 0;
      }
    }
    assertThat(total).isBetween(396_000L, 404_000L);
  }
}
