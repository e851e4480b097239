package io.pagewell.analysis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.Workloads;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class SimulatorTest {
  private static final List<TraceEvent> SCAN = Workloads.reads(LongStream.range(0, 1000).toArray());

  private static List<SimulationResult> run(Simulator.Builder builder, List<TraceEvent> events)
      throws IOException {
    return builder.build().run(Workloads.reader(events)).results();
  }

  private static Simulator.Builder lru() {
    return Simulator.builder().policies("lru");
  }

  @Test
  void withNoSizesItPicksPowersOfTwoUpToHalfTheFootprint() throws IOException {
    assertThat(run(lru(), SCAN))
        .map(SimulationResult::cachePages)
        .containsExactly(4, 8, 16, 32, 64, 128, 256);
    assertThat(run(lru(), Workloads.reads(7))).map(SimulationResult::cachePages).containsExactly(1);
  }

  @Test
  void sizesAreSortedMergedAndRoundedToWholeSets() throws IOException {
    assertThat(run(lru().cachePages(100, 7, 103).cacheShares(0.1, 1e-9, 1).ways(16), SCAN))
        .map(SimulationResult::cachePages)
        .containsExactly(1, 7, 96, 992);
  }

  @Test
  void theMeanShareOfOptLeavesOutSizesWhereOptHasNoHit() throws IOException {
    TraceResults results =
        lru().cachePages(1, 2, 3).build().run(Workloads.reader(Workloads.reads(1, 2, 3, 1, 2, 3)));
    assertThat(results.results())
        .map(SimulationResult::shareOfOpt)
        .containsExactly(OptionalDouble.empty(), OptionalDouble.of(0), OptionalDouble.of(1));
    assertThat(results.meanShareOfOpt("lru")).hasValue(0.5);
  }

  @Test
  void theWarmUpFillsTheCacheButIsNotCounted() throws IOException {
    List<TraceEvent> events = Workloads.reads(1, 1, 2, 2, 1, 2, 2, 3);
    Simulator.Builder builder = Simulator.builder().policies("frd").cachePages(2);
    for (SimulationResult result :
        List.of(
            run(builder.warmupAccesses(4), events).get(0),
            run(builder.warmupShare(0.5), events).get(0))) {
      assertThat(result.accesses()).isEqualTo(4);
      assertThat(result.hitRatio()).isEqualTo(0.75);
      assertThat(result.hitsByPart()).isEqualTo(Map.of("filter", 2L, "stack", 1L));
    }
    assertThatThrownBy(() -> run(builder.warmupAccesses(8), events))
        .hasMessageContaining("takes all 8 accesses");
  }

  @Test
  void aSecondLevelSeesTheMissesOfTheFirstAndEveryTrim() throws IOException {
    List<TraceEvent> events = new ArrayList<>(Workloads.reads(1, 1, 2, 2, 1, 1));
    events.add(TraceEvent.ofPage(Operation.TRIM, 1));
    events.addAll(Workloads.reads(1, 2));
    SimulationResult result = run(lru().cachePages(4).firstLevelPages("lru", 1), events).get(0);
    assertThat(result.accesses()).isEqualTo(5);
    assertThat(result.hits()).isEqualTo(2);
  }

  @Test
  void thePageSizeDividesRangesButNotPageNumbers() throws IOException {
    Simulator.Builder builder = lru().cachePages(4).pageSizeBytes(16_384);
    TraceEvent range = TraceEvent.of(Operation.READ, 8192, 16_384);
    assertThat(run(builder, List.of(range)).get(0).accesses()).isEqualTo(2);
    assertThat(run(builder, Workloads.reads(0, 1, 2, -1)).get(0).hits()).isZero();
  }

  @Test
  void eachSetIsACacheOfItsOwn() throws IOException {
    List<TraceEvent> events =
        Workloads.mixed(3, 32, 5000, true).stream()
            .filter(event -> event.lengthBytes() == Workloads.PAGE_BYTES)
            .toList();
    for (String policy : List.of("frd", "arc", "opt")) {
      long apart = 0;
      for (int set = 0; set < 4; set++) {
        long wanted = set;
        List<TraceEvent> own =
            events.stream()
                .filter(e -> e.offsetBytes() / Workloads.PAGE_BYTES % 4 == wanted)
                .toList();
        apart += run(Simulator.builder().policies(policy).cachePages(8), own).get(0).hits();
      }
      Simulator.Builder together = Simulator.builder().policies(policy).cachePages(32).ways(8);
      assertThat(run(together, events).get(0).hits()).isEqualTo(apart);
    }
  }

  @Test
  void progressRisesToOne() throws IOException {
    List<Double> heard = new ArrayList<>();
    lru().warmupAccesses(10).build().run(Workloads.reader(SCAN), heard::add);
    assertThat(heard).isSorted().endsWith(1.0).hasSizeGreaterThan(7);
  }

  @Test
  void aTraceWithNoAccessIsAnError() {
    assertThatThrownBy(() -> run(lru(), List.of(TraceEvent.of(Operation.FLUSH, 0, 0))))
        .hasMessageContaining("no reads or writes");
  }
}
