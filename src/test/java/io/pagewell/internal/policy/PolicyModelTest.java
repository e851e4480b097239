package io.pagewell.internal.policy;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Workloads;
import io.pagewell.trace.TraceEvent;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class PolicyModelTest {
  private static Arguments pair(String spec, IntFunction<Model> model) {
    return Arguments.of(spec, model);
  }

  static Stream<Arguments> pairs() {
    return Stream.of(
        pair("frd", QueueModels.Frd::new),
        pair("awrp", CountingModels.Awrp::new),
        pair("lfu", c -> new CountingModels.AgedLfu(c, Double.POSITIVE_INFINITY)),
        pair("lfu-aged", c -> new CountingModels.AgedLfu(c, 4)),
        pair("lfu-aged:limit=2.5", c -> new CountingModels.AgedLfu(c, 2.5)),
        pair("fbr", c -> new CountingModels.Fbr(c, 25, 60, 8, 100)),
        pair("fbr:new=10%:old=30%:cmax=2:limit=3", c -> new CountingModels.Fbr(c, 10, 30, 2, 3)),
        pair("fbr:new=50%:old=50%:limit=2", c -> new CountingModels.Fbr(c, 50, 50, 8, 2)),
        pair("lru-k", c -> new CountingModels.LruK(c, 2, c / 4, 4L * c)),
        pair("lru-k:k=3:correlated=0:retained=50", c -> new CountingModels.LruK(c, 3, 0, 50)),
        pair("lru-k:correlated=20", c -> new CountingModels.LruK(c, 2, 20, 4L * c)),
        pair("lrfu", c -> new CountingModels.Lrfu(c, 1 / (8.0 * c))),
        pair("lrfu:lambda=0.3", c -> new CountingModels.Lrfu(c, 0.3)),
        pair("mq", c -> new CountingModels.MultiQueue(c, 8)),
        pair("mq:queues=3", c -> new CountingModels.MultiQueue(c, 3)),
        pair("sieve", QueueModels.Sieve::new),
        pair("clock-pro", QueueModels.ClockPro::new),
        pair("w-tinylfu", c -> new QueueModels.WindowTinyLfu(c, 1)),
        pair("w-tinylfu:window=30%", c -> new QueueModels.WindowTinyLfu(c, 30)));
  }

  @ParameterizedTest(name = "{0}")
  @MethodSource("pairs")
  void evictsThePagesThatAPlainModelDoes(String spec, IntFunction<Model> model) {
    for (int capacity : new int[] {1, 2, 3, 4, 5, 8, 13, 20, 64}) {
      for (boolean trims : new boolean[] {false, true}) {
        List<TraceEvent> events = Workloads.mixed(7L * capacity, capacity, 4000, trims);
        List<String> real = CheckedCache.outcomes(spec, capacity, events);
        List<String> plain = model.apply(capacity).outcomes(events);
        assertThat(Arrays.mismatch(real.toArray(), plain.toArray()))
            .as("the first step that differs at %d pages, trims %s", capacity, trims)
            .isEqualTo(-1);
      }
    }
  }

  @Test
  void lrfuStillOrdersPagesWhoseValueIsTooSmallForADouble() {
    long[] pages = new long[5000];
    System.arraycopy(new long[] {1, 1, 1, 1, 2}, 0, pages, 0, 5);
    pages[pages.length - 1] = 3;
    // Page 1 is the older, but its four uses outweigh the one of page 2 for ever.
    assertThat(CheckedCache.outcomes("lrfu:lambda=0.5", 3, Workloads.reads(pages))).endsWith("2");
  }
}
