package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Data;
import io.pagewell.testing.Gate;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ReadAheadTest {
  private final ScriptedDevice device = new ScriptedDevice(1 << 16);

  private static void readPages(BlockCache cache, long first, long end) throws IOException {
    for (long page = first; page < end; page++) {
      readPage(cache, page);
    }
  }

  /** Reads pages 0 to 3, and waits until 4 to 11 are read ahead. */
  private BlockCache withAStream(CacheBuilder builder) throws Exception {
    BlockCache cache = builder.readAhead(true).open(device);
    readPages(cache, 0, 4);
    Task.await("it has read ahead", () -> cache.stats().readAheadPages() == 8);
    return cache;
  }

  @Test
  void aPageThatWasReadAheadIsAMissThatNeedsNoRead() throws Exception {
    device.write(5L * PAGE, ByteBuffer.wrap(pageOf(5)));
    try (BlockCache cache = withAStream(Caches.ofPages(4))) {
      assertThat(cache.stats().evictions()).isZero();
      assertThat(readPage(cache, 5)).isEqualTo(pageOf(5));

      assertThat(device.calls).contains("read 4+8").doesNotContain("read 5+1");
      assertThat(cache.stats().readAheadHits()).isEqualTo(1);
      assertThat(cache.stats().readMisses()).isEqualTo(5);
      assertThat(cache.stats().hits()).isZero();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"WRITE_BACK", "WRITE_THROUGH", "WRITE_AROUND"})
  void changesReplaceWhatWasReadAhead(CacheMode mode) throws Exception {
    device.write(7L * PAGE, ByteBuffer.wrap(pageOf(1)));
    try (BlockCache cache = withAStream(Caches.ofPages(4).mode(mode))) {
      cache.writePage(6, pageOf(2));
      cache.writeZeroes(7L * PAGE, PAGE);

      assertThat(readPage(cache, 6)).isEqualTo(pageOf(2));
      assertThat(readPage(cache, 7)).isEqualTo(pageOf(0));
    }
    assertThat(device.page(6)).isEqualTo(pageOf(2));
  }

  @Test
  void aZeroingWaitsForTheReadAheadThatItOverlaps() throws Exception {
    device.write(6L * PAGE, ByteBuffer.wrap(pageOf(1)));
    try (BlockCache cache = Caches.ofPages(4).readAhead(true).open(device)) {
      Gate gate = new Gate();
      Thread reader = Thread.currentThread();
      device.onRead =
          () -> (Thread.currentThread() == reader ? ScriptedDevice.NOTHING : gate).run();
      readPages(cache, 0, 4);
      gate.awaitArrival();
      Task zeroing = Task.start(() -> cache.writeZeroes(6L * PAGE, PAGE)).awaitBlocked();
      gate.open();
      zeroing.join();

      assertThat(readPage(cache, 6)).isEqualTo(pageOf(0));
    }
  }

  @Test
  void aFailureAheadFailsNoReader() throws Exception {
    try (BlockCache cache = Caches.ofPages(4).readAhead(true).open(device)) {
      Thread reader = Thread.currentThread();
      device.onRead =
          () -> {
            if (Thread.currentThread() != reader) {
              throw new IOException("Input/output error");
            }
          };
      readPages(cache, 0, 4);
      Task.await("it has failed", () -> cache.stats().deviceErrors() > 0);
      readPages(cache, 4, 100);

      assertThat(cache.stats().readAheadPages()).isZero();
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void oneReadOfAnImagePassesOverACachedPageAndLeavesItAlone(@TempDir Path folder)
      throws Exception {
    byte[] content = Data.random(1, 12 * PAGE);
    Path image = Files.write(folder.resolve("disk.img"), content);
    try (BlockCache cache = Caches.ofPages(64).readAhead(true).open(image)) {
      cache.writePage(7, pageOf(9));
      readPages(cache, 0, 4);
      Task.await("it has read ahead", () -> cache.stats().readAheadPages() == 7);

      assertThat(readPage(cache, 7)).isEqualTo(pageOf(9));
      assertThat(readPage(cache, 8)).isEqualTo(Arrays.copyOfRange(content, 8 * PAGE, 9 * PAGE));
      assertThat(cache.stats().deviceReads()).isEqualTo(4 + 1);
    }
  }

  @Test
  void itStopsAtAShortLastPage() throws Exception {
    try (BlockCache cache =
        Caches.ofPages(2).readAhead(true).open(new MemoryDevice(6 * PAGE + 9))) {
      readPages(cache, 0, 4);
      Task.await("it has read ahead", () -> cache.stats().readAheadPages() == 3);

      assertThat(cache.readPage(6, new byte[PAGE])).isEqualTo(9);
      assertThat(cache.stats().deviceReadBytes()).isEqualTo(6 * PAGE + 9);
    }
  }

  @Test
  void theHitsAreThoseOfACacheWithoutIt() throws IOException {
    assertThat(mixedWork(true).hits()).isEqualTo(mixedWork(false).hits()).isPositive();
    assertThat(mixedWork(true).readAheadHits()).isPositive();
  }

  private static CacheStats mixedWork(boolean readAhead) throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    CacheBuilder builder = Caches.ofPages(500).policy("arc").readAhead(readAhead);
    try (BlockCache cache = builder.open(new MemoryDevice(4000L * PAGE))) {
      for (int i = 0; i < 500; i++) {
        int first = random.nextInt(3000);
        readPages(cache, first, first + random.nextInt(200));
        cache.writePage(random.nextInt(3000), pageOf(1));
      }
      return cache.stats();
    }
  }

  @Test
  void whatIsUsedAgainAndAgainWhereAStreamEndedIsCached() throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    try (BlockCache cache = Caches.ofPages(200).sequentialCutoffBytes(64L * PAGE).open(device)) {
      readPages(cache, 0, 1000);
      for (int i = 0; i < 1000; i++) {
        readPage(cache, random.nextInt(980, 1000));
      }
      assertThat(cache.stats().hits()).isGreaterThan(900);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aBackupPastTheCutOffLeavesTheCacheAsItWas(boolean readAhead) throws IOException {
    CacheBuilder builder = Caches.ofPages(200).readAhead(readAhead);
    try (BlockCache cache = builder.sequentialCutoffBytes(64L * PAGE).open(device)) {
      for (long page = 50_000; page < 60_000; page += 100) {
        readPage(cache, page);
      }
      for (long page = 0; page < 40_000; page += 16) {
        cache.read(page * PAGE, ByteBuffer.allocate(16 * PAGE));
      }
      for (long page = 50_000; page < 60_000; page += 100) {
        readPage(cache, page);
      }

      assertThat(cache.stats().hits()).isEqualTo(100);
      assertThat(cache.stats().bypassedPages()).isEqualTo(40_000 - 64);
      assertThat(cache.stats().residentPages()).isEqualTo(164);
    }
  }
}
