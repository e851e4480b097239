package io.pagewell.internal.analysis;

import static io.pagewell.internal.analysis.WorkloadTest.reader;
import static io.pagewell.trace.Operation.READ;
import static io.pagewell.trace.Operation.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.BlockCache;
import io.pagewell.CacheMode;
import io.pagewell.analysis.Simulator;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ReplayTest {
  private static final int CACHE_PAGES = 16;

  @TempDir Path folder;

  private ReplayResult replay(TraceReader trace, CacheMode mode, double speed) throws IOException {
    var settings =
        new Replay.Settings(CACHE_PAGES * 4096, "frd", mode, speed, folder, null, false, List.of());
    try (trace;
        StoredTrace stored = StoredTrace.read(trace)) {
      return Replay.run(
          stored, settings, done -> assertThat(folder).isDirectoryNotContaining("glob:**replay*"));
    }
  }

  /** The simulator, given the trace as it is, knows nothing of where the replay put the pages. */
  private void assertReplaysAsSimulated(List<TraceEvent> events) throws IOException {
    var expected =
        Simulator.builder()
            .policies("frd")
            .cachePages(CACHE_PAGES)
            .build()
            .run(reader(events.stream()))
            .results()
            .get(0);
    ReplayResult result = replay(reader(events.stream()), CacheMode.WRITE_BACK, 0);
    assertThat(result.stats().hits())
        .isPositive()
        .isEqualTo(expected.hits())
        .isEqualTo(result.simulatedHits());
    assertThat(result.stats().accesses()).isEqualTo(expected.accesses());
    assertThat(result.optHits()).isEqualTo(expected.optHits());
    assertThat(result.recordedHits()).isEmpty();
    assertThat(result.windows()).allMatch(window -> window.replayed() == window.simulated());
  }

  @ParameterizedTest
  @ValueSource(longs = {0, 1L << 40, 1L << 62})
  void volumesAndFarAddressesReplayAsSimulated(long far) throws IOException {
    Random random = new Random(far);
    List<Operation> mix =
        List.of(READ, READ, READ, WRITE, WRITE, Operation.TRIM, Operation.ZERO, Operation.PREFETCH);
    List<TraceEvent> events = new ArrayList<>();
    for (int i = 0; i < 1500; i++) {
      long offset = (random.nextBoolean() ? far : 0) + random.nextInt(40_000);
      events.add(
          TraceEvent.of(
              mix.get(random.nextInt(8)),
              2 * random.nextInt(3),
              offset,
              random.nextInt(1, 12_000),
              0));
      if (i % 300 == 0) {
        events.add(TraceEvent.of(Operation.TRIM, random.nextInt(9), 100, Long.MAX_VALUE - 100, 0));
      }
    }
    assertReplaysAsSimulated(events);
  }

  @Test
  void idsOf64BitsReplayAsSimulated() throws IOException {
    long[] ids = new Random(1).longs(40).toArray();
    assertReplaysAsSimulated(
        new Random(2).ints(2000, 0, 40).mapToObj(i -> TraceEvent.ofPage(READ, ids[i])).toList());
  }

  @Test
  void aRequestLargerThanTheBufferCountsEachPageOnce() throws IOException {
    assertReplaysAsSimulated(
        List.of(TraceEvent.of(READ, 100, 20 << 20), TraceEvent.of(READ, 20 << 20, 1)));
  }

  @ParameterizedTest
  @EnumSource
  void aRecordingOfOneThreadReplaysToTheHit(CacheMode mode) throws IOException {
    int size = 200_001;
    Path image = Files.write(folder.resolve("disk.img"), new byte[size]);
    Path recording = folder.resolve("run.pwt");
    Random random = new Random(3);
    long liveHits;
    try (BlockCache cache =
        BlockCache.builder()
            .capacityBytes(CACHE_PAGES * 4096)
            .mode(mode)
            .recordTo(recording)
            .open(image)) {
      for (int i = 0; i < 1500; i++) {
        int offset = random.nextInt(size);
        int length = Math.min(size - offset, random.nextInt(15_000));
        switch (random.nextInt(9)) {
          case 0 -> cache.trim(offset, length);
          case 1 -> cache.writeZeroes(offset, length, random.nextBoolean());
          case 2 -> cache.prefetch(offset, length);
          case 3, 4 -> cache.write(offset, ByteBuffer.allocate(length));
          default -> cache.read(offset, ByteBuffer.allocate(length));
        }
      }
      liveHits = cache.stats().hits();
    }
    ReplayResult result = replay(TraceReader.open(recording), mode, 0);
    assertThat(result.recordedHits()).hasValue(liveHits);
    assertThat(result.stats().hits())
        .isPositive()
        .isEqualTo(liveHits)
        .isEqualTo(result.simulatedHits());
  }

  @Test
  void aPacedReplayIsNoFasterThanAskedFor() throws IOException {
    Stream<TraceEvent> events =
        Stream.of(0L, 1_000_000_000L, 500L).map(nanos -> TraceEvent.of(READ, 0, 0, 1, nanos));
    assertThat(replay(reader(events), CacheMode.WRITE_BACK, 5).elapsedNanos())
        .isGreaterThanOrEqualTo(200_000_000);
  }
}
