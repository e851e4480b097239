package io.pagewell.internal.policy;

import static io.pagewell.policy.ReplacementPolicy.NONE;
import static io.pagewell.testing.Workloads.PAGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assertions.fail;

import com.sun.management.ThreadMXBean;
import io.pagewell.BlockCache;
import io.pagewell.CacheMode;
import io.pagewell.CacheStats;
import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.Simulator;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.policy.ReplacementPolicy;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.Workloads;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** What every policy must do. A new built-in policy is picked up by itself. */
class PolicyContractTest {
  private static final int[] CAPACITIES =
      IntStream.concat(IntStream.rangeClosed(1, 16), IntStream.of(33, 100, 257)).toArray();

  static List<String> defaults() {
    return Policies.builtInNames();
  }

  /** Each policy at its defaults, and with each parameter at the ends of its range. */
  static List<String> specs() {
    List<String> specs = new ArrayList<>(defaults());
    for (PolicyInfo policy : Policies.all()) {
      for (PolicyInfo.Parameter parameter : policy.parameters()) {
        Pattern.compile("\\d+%?|unbounded")
            .matcher(parameter.range())
            .results()
            .forEach(end -> specs.add(policy.name() + ":" + parameter.name() + "=" + end.group()));
      }
    }
    return specs;
  }

  private static List<TraceEvent> workload(int capacity, boolean trims) {
    return Workloads.mixed(capacity, capacity, 1000 + 25 * capacity, trims);
  }

  private static List<SimulationResult> simulate(String spec, int capacity, List<TraceEvent> events)
      throws IOException {
    Simulator simulator = Simulator.builder().policies(spec).cachePages(capacity).build();
    return simulator.run(Workloads.reader(events)).results();
  }

  @ParameterizedTest
  @MethodSource("specs")
  void fillsItsSlotsAndNoMoreAndNeverBeatsOpt(String spec) throws IOException {
    for (int capacity : CAPACITIES) {
      for (boolean trims : new boolean[] {false, true}) {
        List<TraceEvent> events = workload(capacity, trims);
        long hits = Collections.frequency(CheckedCache.outcomes(spec, capacity, events), "hit");
        SimulationResult simulated = simulate(spec, capacity, events).get(0);
        assertThat(simulated.hits())
            .as("at %d pages", capacity)
            .isPositive()
            .isEqualTo(hits)
            .isLessThanOrEqualTo(simulated.optHits());
      }
    }
  }

  @ParameterizedTest
  @MethodSource("defaults")
  void hitsTheSameLiveAndSimulatedAccessForAccess(String spec) throws IOException {
    for (int capacity : CAPACITIES) {
      CacheMode mode = CacheMode.values()[capacity % 3];
      List<TraceEvent> events = withLongRequests(capacity);
      try (PageTrace trace = PageTraceBuilder.read(Workloads.reader(events), PAGE_BYTES);
          BlockCache live =
              BlockCache.builder()
                  .capacityBytes((long) capacity * PAGE_BYTES)
                  .policy(spec)
                  .mode(mode)
                  .open(new MemoryDevice((Workloads.spanPages(capacity) + 6L) * PAGE_BYTES))) {
        SimulatedCache simulated =
            new SimulatedCache(trace, spec, capacity).writeAround(mode == CacheMode.WRITE_AROUND);
        ByteBuffer buffer = ByteBuffer.allocate(5 * PAGE_BYTES);
        long accesses = 0;
        for (TraceEvent event : events) {
          perform(event, live, buffer);
          CacheStats stats = live.stats();
          accesses += simulated.advance(stats.accesses() - accesses);
          if (stats.hits() != simulated.tally().hits() || stats.residentPages() > capacity) {
            fail("at " + capacity + " pages after " + event + ": " + stats + simulated.tally());
          }
        }
        assertThat(live.stats().accesses()).isEqualTo(trace.accesses());
        assertThat(live.stats().evictions()).isEqualTo(simulated.run().evictions());
      }
    }
  }

  /** The workload with prefetches and unaligned requests of several pages mixed in. */
  private static List<TraceEvent> withLongRequests(int capacity) {
    Random random = new Random(capacity);
    Operation[] operations = {Operation.READ, Operation.WRITE, Operation.PREFETCH, Operation.ZERO};
    List<TraceEvent> events = new ArrayList<>();
    for (TraceEvent event : Workloads.mixed(capacity, capacity, 300 + 10 * capacity, true)) {
      events.add(event);
      if (random.nextInt(10) == 0) {
        long offset = event.offsetBytes() + random.nextInt(PAGE_BYTES);
        events.add(
            TraceEvent.of(operations[random.nextInt(4)], offset, random.nextInt(5 * PAGE_BYTES)));
      }
    }
    return events;
  }

  private static void perform(TraceEvent event, BlockCache cache, ByteBuffer buffer)
      throws IOException {
    long offset = event.offsetBytes();
    int length = (int) event.lengthBytes();
    switch (event.operation()) {
      case READ -> cache.read(offset, buffer.clear().limit(length));
      case WRITE -> cache.write(offset, buffer.clear().limit(length));
      case PREFETCH -> cache.prefetch(offset, length);
      case TRIM -> cache.trim(offset, length);
      case ZERO -> cache.writeZeroes(offset, length);
      case FLUSH -> cache.flush();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "frd:filter=100%, lru",
    "lfu-aged:limit=unbounded, lfu",
    "fbr:old=0%, lru",
    "lru-k:k=1, lru",
    "lrfu:lambda=1, lru",
    "lrfu:lambda=0, lfu",
    "lfru, lrfu",
    "mq:queues=1, lru",
    "w-tinylfu:window=100%, lru"
  })
  void atTheEndOfItsRangeAPolicyIsASimplerOne(String spec, String simpler) {
    for (int capacity : CAPACITIES) {
      List<TraceEvent> events = new ArrayList<>(workload(capacity, true));
      // Enough uses in a row to take LRFU's CRF to its limit.
      events.addAll(500, Workloads.reads(new long[100]));
      assertThat(CheckedCache.outcomes(spec, capacity, events))
          .as("at %d pages", capacity)
          .isEqualTo(CheckedCache.outcomes(simpler, capacity, events));
    }
  }

  @ParameterizedTest
  @MethodSource("defaults")
  void anyLongIsAPage(String spec) {
    long[] odd = {0, -1, Long.MIN_VALUE, Long.MAX_VALUE, 1L << 32, -1L << 32, 1, 0xffff_ffffL};
    long[] plain = new Random(1).longs(3000, 0, odd.length).toArray();
    long[] renamed = LongStream.of(plain).map(page -> odd[(int) page]).toArray();
    List<String> outcomes = CheckedCache.outcomes(spec, 4, Workloads.reads(renamed));
    List<String> expected = CheckedCache.outcomes(spec, 4, Workloads.reads(plain));
    // Only a sketch, whose counters are shared by chance, may tell the names apart.
    assertThat(Collections.frequency(outcomes, "hit"))
        .isCloseTo(Collections.frequency(expected, "hit"), within(spec.contains("tiny") ? 100 : 0));
  }

  @ParameterizedTest
  @MethodSource("defaults")
  void theLargestCacheTakesMemoryOnlyAsItFills(String spec) {
    long before = allocatedBytes();
    ReplacementPolicy policy = Policies.create(spec, Policies.MAX_CAPACITY_PAGES);
    for (int slot = 0; slot < 100; slot++) {
      assertThat(policy.onMiss(slot, slot)).isEqualTo(slot);
      policy.onHit(slot / 2);
    }
    assertThat(allocatedBytes() - before).isLessThan(16 << 20);
  }

  @ParameterizedTest
  @MethodSource("defaults")
  void allocatesNothingOnceItsHistoryIsFull(String spec) {
    int capacity = 200;
    int accesses = 100_000;
    ReplacementPolicy policy = Policies.create(spec, capacity);
    for (int slot = 0; slot < capacity; slot++) {
      policy.onMiss(-1 - slot, slot);
    }
    Random random = new Random(1);
    long before = 0;
    for (int page = 0; page < accesses; page++) {
      before = page == accesses / 2 ? allocatedBytes() : before;
      policy.onMiss(page, NONE);
      policy.onHit(random.nextInt(capacity));
    }
    // One object in a hundred accesses would be more than this. A new count of uses may take one.
    assertThat(allocatedBytes() - before).isLessThan(8192);
  }

  private static long allocatedBytes() {
    return ((ThreadMXBean) ManagementFactory.getThreadMXBean()).getCurrentThreadAllocatedBytes();
  }
}
