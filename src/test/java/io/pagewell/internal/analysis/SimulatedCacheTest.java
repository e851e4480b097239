package io.pagewell.internal.analysis;

import static io.pagewell.trace.Operation.FLUSH;
import static io.pagewell.trace.Operation.PREFETCH;
import static io.pagewell.trace.Operation.READ;
import static io.pagewell.trace.Operation.TRIM;
import static io.pagewell.trace.Operation.WRITE;
import static io.pagewell.trace.Operation.ZERO;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.trace.Operation;
import it.unimi.dsi.fastutil.longs.LongArrayList;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SimulatedCacheTest {
  private static final long PAGE = 4096;

  private record Request(Operation operation, int volume, long offset, long length) {}

  private static Request page(Operation operation, long page) {
    return new Request(operation, 0, page * PAGE, PAGE);
  }

  private static PageTrace trace(long heapBytes, List<Request> requests) throws IOException {
    try (PageTraceBuilder builder = new PageTraceBuilder((int) PAGE, heapBytes)) {
      for (Request each : requests) {
        builder.add(each.operation, each.volume, each.offset, each.length);
      }
      return builder.build();
    }
  }

  private static PageTrace trace(Request... requests) throws IOException {
    return trace(1 << 20, List.of(requests));
  }

  private static PageTrace reads(long... pages) throws IOException {
    return trace(LongStream.of(pages).mapToObj(page -> page(READ, page)).toArray(Request[]::new));
  }

  private static Tally run(String spec, int capacity, Request... requests) throws IOException {
    try (PageTrace trace = trace(requests)) {
      return new SimulatedCache(trace, spec, capacity).run();
    }
  }

  @Test
  void aRequestAccessesEachPageThatItTouches() throws IOException {
    Tally tally =
        run(
            "lru",
            2,
            new Request(WRITE, 0, PAGE - 1, PAGE + 2),
            new Request(READ, 0, 5, 0),
            new Request(FLUSH, 0, 0, 0),
            page(READ, 2),
            page(WRITE, 1),
            page(READ, 0),
            page(READ, 7),
            page(READ, 8));
    assertThat(tally).isEqualTo(new Tally(4, 4, 1, 1, 4, 3, Map.of()));
  }

  @Test
  void aTrimRemovesOnlyWholePagesOfItsVolume() throws IOException {
    Request first = new Request(READ, 0, 0, 4 * PAGE);
    Request second = new Request(READ, 9, 0, 4 * PAGE);
    Request trim = new Request(ZERO, 0, 1, 3 * PAGE);
    assertThat(run("lru", 8, first, second, trim, first, second).hits()).isEqualTo(6);
  }

  @Test
  void aTrimOfTheWholeAddressSpaceAddsAStepOnlyForEachPageInUse() throws IOException {
    Request all = new Request(TRIM, 0, 0, Long.MAX_VALUE);
    try (PageTrace trace = trace(page(READ, 1L << 50), page(READ, 3), all, all, all)) {
      assertThat(trace.length()).isEqualTo(4);
      assertThat(trace.page(Step.pageNumber(trace.step(2)))).isEqualTo(3);
    }
  }

  @Test
  void optGivesUpAPageThatIsTrimmedBeforeItsNextUse() throws IOException {
    Request[] requests = {
      page(READ, 1), page(READ, 2), page(READ, 3), page(TRIM, 1), page(READ, 1), page(READ, 2)
    };
    assertThat(run("opt", 2, requests).hits()).isEqualTo(1);
  }

  @Test
  void aPrefetchAdmitsWithoutBeingAnAccessAndOptIgnoresIt() throws IOException {
    Request[] requests = {
      page(PREFETCH, 1), page(PREFETCH, 2), page(PREFETCH, 1), page(PREFETCH, 3), page(READ, 2)
    };
    assertThat(run("lru", 2, requests)).isEqualTo(new Tally(1, 0, 1, 0, 1, 0, Map.of()));
    assertThat(run("opt", 2, requests).hits()).isZero();
  }

  @Test
  void writingAroundHidesWriteMissesFromThePolicy() throws IOException {
    try (PageTrace trace = trace(page(READ, 1), page(WRITE, 2), page(WRITE, 1), page(READ, 2))) {
      Tally tally = new SimulatedCache(trace, "lru", 1).writeAround(true).run();
      assertThat(tally).isEqualTo(new Tally(2, 2, 0, 1, 1, 1, Map.of()));
    }
  }

  @Test
  void hitsAreCountedInEachWindow() throws IOException {
    try (PageTrace trace = reads(1, 1, 2, 3, 3, 3, 3)) {
      assertThat(new SimulatedCache(trace, "opt", 1).hitsPerWindow(2)).containsExactly(1, 0, 2, 1);
    }
  }

  @Test
  void pagesOfOneSetEvictEachOtherWhileAnotherSetIsEmpty() throws IOException {
    try (PageTrace trace = reads(0, 2, 4, 0, 1, 3, 1, 4)) {
      assertThat(new SimulatedCache(trace, "lru", 4).run().hits()).isEqualTo(3);
      assertThat(new SimulatedCache(trace, "lru", 4, 2).hitsPerWindow(1))
          .containsExactly(0, 0, 0, 0, 0, 0, 1, 1);
    }
  }

  @Test
  void aRequestBeyondTheLimitIsRefusedAtOnce() {
    assertThatThrownBy(() -> trace(new Request(READ, 0, 0, 1L << 60)))
        .hasMessageContaining("over 4294967295 page accesses");
  }

  @ParameterizedTest
  @ValueSource(longs = {0, 1 << 16, 1 << 24})
  void lruAndOptAgreeWithPlainModelsOnTheHeapAndInFiles(long heapBytes) throws IOException {
    Random random = new Random(heapBytes);
    Operation[] mix = {READ, READ, READ, WRITE, WRITE, TRIM};
    List<Request> requests = new ArrayList<>();
    for (int i = 0; i < 6000; i++) {
      long offset = random.nextInt(random.nextBoolean() ? 40 : 9000) * PAGE + random.nextInt(3);
      Operation operation = mix[random.nextInt(mix.length)];
      requests.add(new Request(operation, random.nextInt(2), offset, 1 + random.nextInt(15_000)));
    }
    try (PageTrace trace = trace(heapBytes, requests)) {
      for (int capacity : new int[] {1, 7, 30}) {
        assertThat(new SimulatedCache(trace, "lru", capacity).run().hits())
            .isEqualTo(plainHits(requests, capacity, false));
        assertThat(new SimulatedCache(trace, "opt", capacity).run().hits())
            .isEqualTo(plainHits(requests, capacity, true));
      }
    }
  }

  private static long plainHits(List<Request> requests, int capacity, boolean opt) {
    LongArrayList steps = new LongArrayList(); // A removal is the complement of its page.
    for (Request each : requests) {
      long end = each.offset + each.length;
      for (long page = each.offset / PAGE; page * PAGE < end; page++) {
        if (each.operation != TRIM) {
          steps.add(page * 2 + each.volume);
        } else if (page * PAGE >= each.offset && (page + 1) * PAGE <= end) {
          steps.add(~(page * 2 + each.volume));
        }
      }
    }
    Map<Long, Integer> next = new HashMap<>();
    int[] worth = new int[steps.size()];
    for (int i = steps.size() - 1; i >= 0; i--) {
      long step = steps.getLong(i);
      worth[i] = opt ? -next.getOrDefault(step, Integer.MAX_VALUE) : i;
      next.put(Math.max(step, ~step), step < 0 ? Integer.MAX_VALUE : i);
    }
    Map<Long, Integer> cache = new HashMap<>();
    long hits = 0;
    for (int i = 0; i < steps.size(); i++) {
      long step = steps.getLong(i);
      if (step < 0) {
        cache.remove(~step);
        continue;
      }
      if (cache.containsKey(step)) {
        hits++;
      } else if (cache.size() == capacity) {
        cache.remove(Collections.min(cache.keySet(), Comparator.comparing(cache::get)));
      }
      cache.put(step, worth[i]);
    }
    return hits;
  }
}
