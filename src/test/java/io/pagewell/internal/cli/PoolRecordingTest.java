package io.pagewell.internal.cli;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.sparseFile;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CacheMode;
import io.pagewell.CachePool;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The trace commands, on the recording of a pool whose disks come, go and change their sizes. */
class PoolRecordingTest {
  private static final int DISKS = 4;

  @TempDir Path folder;

  private static Run pagewell(Object... arguments) {
    return TraceCommandsTest.pagewell(arguments).succeeded();
  }

  private static String json(String command, Path recording) {
    return pagewell(command, recording, "--output", "json").out().replaceAll("[\\s\"]", "");
  }

  private Path recording() {
    return folder.resolve("pool.pwt");
  }

  private CachePool openPool(String policy) throws IOException {
    return BlockCache.builder()
        .capacityBytes(64 * PAGE)
        .policy(policy)
        .recordTo(recording())
        .openPool();
  }

  private BlockCache open(CachePool pool, CacheBuilder builder, String name) throws IOException {
    Path file = sparseFile(folder.resolve(name), 60 * PAGE + 100);
    return builder.pool(pool).directIo(false).name(name).open(file);
  }

  /** Returns the pool's hits. */
  private long record(String policy, IntFunction<CacheBuilder> settings) throws IOException {
    Random random = new Random(1);
    try (CachePool pool = openPool(policy)) {
      BlockCache[] disks = new BlockCache[DISKS];
      for (int step = 0; step < 3000; step++) {
        int number = random.nextInt(DISKS);
        if (disks[number] == null) {
          disks[number] = open(pool, settings.apply(number), "disk" + number);
        }
        BlockCache disk = disks[number];
        int choice = random.nextInt(200);
        int length = random.nextInt(1, 2 * PAGE);
        long offset = (long) (Math.pow(random.nextDouble(), 3) * (disk.sizeBytes() - length));
        if (choice == 0) {
          disk.abandon();
          disks[number] = null;
        } else if (choice < 5) {
          disk.setSize(random.nextInt(2 * PAGE, 100 * PAGE));
        } else if (choice < 50) {
          disk.write(offset, ByteBuffer.allocate(length));
        } else {
          disk.read(offset, ByteBuffer.allocate(length));
        }
      }
      assertThat(pool.stats().hits()).isPositive();
      return pool.stats().hits();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"frd", "lru", "arc"})
  void theReplayAndTheSimulatorGiveTheRecordedHits(String policy) throws IOException {
    long hits = record(policy, number -> BlockCache.builder());
    assertThat(json("replay", recording()))
        .contains("recorded:%d,replayed:%1$d,simulated:%1$d,".formatted(hits));
  }

  @ParameterizedTest
  @ValueSource(strings = {"frd", "w-tinylfu", "auto"})
  void theReplayKeepsEachDisksModeAndReserveEvenAfterAConversion(String policy) throws IOException {
    long hits =
        record(
            policy,
            number ->
                BlockCache.builder()
                    .mode(number == 1 ? CacheMode.WRITE_AROUND : CacheMode.WRITE_BACK)
                    .reserveBytes(number == 2 ? 32 * PAGE : 0));
    Path copy = folder.resolve("copy.pwt");
    pagewell("convert", recording(), copy);
    assertThat(json("replay", copy)).contains("recorded:%d,replayed:%1$d,".formatted(hits));
  }

  @Test
  void theReplayOfOneDiskSaysThatItSharedTheRecordedCache() throws IOException {
    record("frd", number -> BlockCache.builder());
    Run run = pagewell("replay", recording(), "--volume", "disk1");
    assertThat(run.out() + run.err()).contains("also served the disks that --volume leaves out");
  }

  @Test
  void eachOpeningIsAVolumeAndOnlyAShrinkOrAnEarlyCloseIsATrim() throws IOException {
    try (CachePool pool = openPool("frd");
        BlockCache table = open(pool, BlockCache.builder(), "table")) {
      for (int i = 0; i < 2; i++) {
        try (BlockCache log = open(pool, BlockCache.builder(), "log")) {
          log.setSize(100 * PAGE + 1);
          log.read(100 * PAGE, ByteBuffer.allocate(1));
        }
        table.setSize((2 - i) * PAGE + 1);
      }
      table.read(0, ByteBuffer.allocate(10));
    }
    Path csv = folder.resolve("pool.csv");
    pagewell("convert", recording(), csv);
    assertThat(Files.readAllLines(csv).stream().skip(1).map(line -> line.split(",", 2)[1]))
        .containsExactly(
            "read,log,409600,1",
            "trim,log,0,413696",
            "trim,table,12288,237568",
            "read,log#2,409600,1",
            "trim,log#2,0,413696",
            "trim,table,8192,4096",
            "read,table,0,10");
  }

  @Test
  void aCacheWithMemoryOfItsOwnMayGrowWhileItRecords() throws IOException {
    Path file = Files.createFile(folder.resolve("file"));
    try (BlockCache cache = BlockCache.builder().recordTo(recording()).open(file)) {
      for (int size : new int[] {PAGE, 2 * PAGE, 0, PAGE}) {
        cache.setSize(size);
        cache.read(0, ByteBuffer.allocate(size));
      }
    }
    assertThat(json("replay", recording())).contains("recorded:1,replayed:1,simulated:1,");
  }
}
