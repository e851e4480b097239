package io.pagewell.internal.analysis;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.trace.Operation;
import java.io.IOException;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PageKeysTest {
  private static final int VOLUMES = 20_000;
  private static final long EXTENT_BYTES = 128L << 30;

  @ParameterizedTest
  @ValueSource(ints = {512, 4096, 1 << 30})
  void noTwoVolumesShareAPageHoweverManyThereAre(int pageBytes) throws IOException {
    try (PageTraceBuilder builder = new PageTraceBuilder(pageBytes)) {
      for (int volume = 0; volume < 2 * VOLUMES; volume++) {
        builder.add(Operation.READ, volume % VOLUMES, 0, 1);
        builder.add(Operation.READ, volume % VOLUMES, Long.MAX_VALUE - 1, 1);
        builder.add(Operation.WRITE, volume % VOLUMES, EXTENT_BYTES - 1, 2);
        builder.add(Operation.READ, volume % VOLUMES, EXTENT_BYTES, 1);
      }
      try (PageTrace trace = builder.build()) {
        assertThat(trace.accesses()).isEqualTo(10L * VOLUMES);
        assertThat(trace.footprintPages()).isEqualTo(4L * VOLUMES);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 5, VOLUMES - 2})
  void aTrimRemovesJustItsOwnVolumesPages(int trimmed) throws IOException {
    try (PageTraceBuilder builder = new PageTraceBuilder(4096)) {
      for (int volume = 0; volume < VOLUMES; volume++) {
        builder.add(Operation.WRITE, volume, 0, 8192);
        builder.add(Operation.WRITE, volume, 3 * EXTENT_BYTES, 8192);
      }
      builder.add(Operation.TRIM, trimmed, 4096, 3 * EXTENT_BYTES);
      try (PageTrace trace = builder.build()) {
        assertThat(LongStream.range(4L * VOLUMES, trace.length()).map(trace::step))
            .allMatch(step -> Step.kind(step) == Step.REMOVE)
            .map(Step::pageNumber)
            .containsExactlyInAnyOrder(4 * trimmed + 1, 4 * trimmed + 2);
      }
    }
  }
}
