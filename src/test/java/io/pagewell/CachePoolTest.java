package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.internal.policy.Policies;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class CachePoolTest {
  private final ScriptedDevice firstDevice = new ScriptedDevice(1000);
  private final ScriptedDevice secondDevice = new ScriptedDevice(1000);

  private static CacheBuilder in(CachePool pool) {
    return Caches.ofPages(1).pool(pool);
  }

  private static void scan(BlockCache cache, int pages) throws IOException {
    for (int page = 0; page < pages; page++) {
      readPage(cache, page);
    }
  }

  @Test
  void cachesShareTheFramesAndKeepTheirPagesApart() throws IOException {
    try (CachePool pool = Caches.withSpareFrames(16, 16).advice(true).openPool()) {
      BlockCache first = in(pool).open(firstDevice);
      BlockCache second = in(pool).open(secondDevice);
      first.writePage(0, pageOf(1));
      second.writePage(0, pageOf(2));
      second.flush();
      assertThat(firstDevice.calls).isEmpty();
      assertThat(secondDevice.calls).containsExactly("write 0+1", "sync");

      for (int page = 1; page < 100; page++) {
        first.writePage(page, pageOf(page));
        second.writePage(page, pageOf(100 + page));
      }
      second.writeZeroes(95L * PAGE, 5L * PAGE);
      pool.resize(8L * PAGE);
      first.setPolicy("arc");
      for (int page = 1; page < 100; page++) {
        assertThat(readPage(first, page)).isEqualTo(pageOf(page));
        assertThat(readPage(second, page)).isEqualTo(pageOf(page < 95 ? 100 + page : 0));
      }
      assertThat(pool.stats().residentPages()).isEqualTo(8);
      assertThat(second.stats().policy()).isEqualTo("arc");
      first.writePage(999, pageOf(7));
    }
    assertThat(firstDevice.page(999)).isEqualTo(pageOf(7));
    assertThat(List.of(firstDevice, secondDevice)).allMatch(each -> each.calls.contains("close"));
  }

  @Test
  void eachCacheHasItsOwnModeAndFiguresAndThePoolTheirSum() throws IOException {
    try (CachePool pool = Caches.ofPages(100).openPool();
        BlockCache through = in(pool).mode(CacheMode.WRITE_THROUGH).open(firstDevice)) {
      BlockCache back = in(pool).open(secondDevice);
      for (int pass = 0; pass < 3; pass++) {
        scan(through, 10);
        back.writePage(pass % 2, pageOf(1));
      }
      through.writePage(0, pageOf(1));

      assertThat(through.stats())
          .returns(20L, CacheStats::readHits)
          .returns(1L, CacheStats::writeHits)
          .returns(10L, CacheStats::deviceReads)
          .returns(0L, CacheStats::dirtyPages)
          .returns(10L, CacheStats::residentPages);
      assertThat(back.stats())
          .returns(2L, CacheStats::misses)
          .returns(1L, CacheStats::hits)
          .returns(2L, CacheStats::dirtyPages);
      back.close();
      assertThat(back.stats().hits()).isEqualTo(1);
      assertThat(pool.stats())
          .returns(22L, CacheStats::hits)
          .returns(12L, CacheStats::misses)
          .returns(10L, CacheStats::residentPages)
          .returns(CacheMode.WRITE_THROUGH, CacheStats::mode);
    }
  }

  @Test
  void anAbandonedCacheWritesNothingAndLeavesItsMemoryToTheOthers() throws IOException {
    try (CachePool pool = Caches.ofPages(100).openPool();
        BlockCache kept = in(pool).open(firstDevice)) {
      BlockCache doomed = in(pool).open(secondDevice);
      doomed.write(0, ByteBuffer.allocate(60 * PAGE));
      PageView view = doomed.view(3);
      doomed.abandon();
      doomed.close();

      assertThat(secondDevice.calls).containsExactly("close");
      assertThatThrownBy(() -> view.getByte(0)).hasMessage("the cache is closed");
      view.close();
      assertThatThrownBy(() -> doomed.resize(PAGE)).hasMessage("the cache is closed");
      scan(kept, 100);
      assertThat(pool.stats())
          .returns(0L, CacheStats::dirtyPages)
          .returns(0L, CacheStats::evictions)
          .returns(100L, CacheStats::residentPages);
    }
  }

  @Test
  void aCloseThatFailsKeepsNoOtherCacheFromClosing() throws IOException {
    CachePool pool = Caches.ofPages(100).openPool();
    in(pool).open(firstDevice).writePage(0, pageOf(1));
    in(pool).open(secondDevice).writePage(0, pageOf(2));
    firstDevice.onWrite = ScriptedDevice.failWith(new IOException("Input/output error"));

    assertThatThrownBy(pool::close).hasMessageContaining("4096 bytes in 1 page could not be");
    assertThat(secondDevice.page(0)).isEqualTo(pageOf(2));
    pool.close();
    ScriptedDevice late = new ScriptedDevice(1);
    assertThatThrownBy(() -> in(pool).open(late)).hasMessage("the pool is closed");
    assertThat(late.calls).isEmpty();
  }

  @Test
  void storesThatThrowOneAndTheSameErrorCostAThirdNothing() throws IOException {
    IOException failure = new IOException("Input/output error");
    CachePool pool = Caches.ofPages(100).openPool();
    for (int i = 0; i < 2; i++) {
      in(pool)
          .open(
              new MemoryDevice(PAGE) {
                @Override
                public void close() throws IOException {
                  throw failure;
                }
              });
    }
    in(pool).open(firstDevice).writePage(0, pageOf(1));

    assertThatThrownBy(pool::close).isInstanceOf(IOException.class).hasCause(failure);
    assertThat(firstDevice.calls).endsWith("close");
    assertThat(firstDevice.page(0)).isEqualTo(pageOf(1));
  }

  @Test
  void thousandsOfCachesComeAndGoWithTheirOwnData() throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    try (CachePool pool = Caches.ofPages(2000).openPool()) {
      List<BlockCache> open = new ArrayList<>();
      List<Integer> values = new ArrayList<>();
      for (int i = 0; i < 30_000; i++) {
        BlockCache cache = in(pool).open(new MemoryDevice(PAGE));
        assertThat(readPage(cache, 0)[0]).isZero();
        cache.write(0, ByteBuffer.allocate(4).putInt(0, i + 0x7f000000));
        open.add(cache);
        values.add(i + 0x7f000000);
        if (open.size() > 10_000) {
          int index = random.nextInt(open.size());
          try (BlockCache old = open.remove(index)) {
            assertThat(ByteBuffer.wrap(readPage(old, 0)).getInt()).isEqualTo(values.remove(index));
          }
        }
      }
    }
  }

  @Test
  void aPageOfAnIdleCacheIsWrittenWhenItIsOld() throws Exception {
    try (CachePool pool = Caches.ofPages(100).openPool();
        BlockCache cache = in(pool).dirtyAge(Duration.ofMillis(16)).open(firstDevice)) {
      for (int value = 1; value < 4; value++) {
        cache.writePage(0, pageOf(value));
        Task.await("it is clean", () -> cache.stats().dirtyPages() == 0);
        assertThat(firstDevice.page(0)).isEqualTo(pageOf(value));
        // Long enough for the cleaner to fall asleep.
        Thread.sleep(20);
      }
    }
  }

  @Test
  void idleCachesGiveUpTheDirtyBudgetToABusyOne() throws Exception {
    try (CachePool pool = Caches.ofPages(4000).dirtyLimitBytes(1000L * PAGE).openPool();
        BlockCache busy = in(pool).open(firstDevice)) {
      for (int i = 0; i < 245; i++) {
        in(pool).open(new MemoryDevice(4 * PAGE)).write(0, ByteBuffer.allocate(4 * PAGE));
      }
      assertThat(pool.stats().dirtyPages()).isGreaterThan(900);
      Task.await(
          "the idle ones are clean",
          () -> {
            busy.write(0, ByteBuffer.allocate(100 * PAGE));
            return pool.stats().dirtyPages() <= 100;
          });
    }
  }

  static List<String> policies() {
    return Policies.builtInNames();
  }

  @ParameterizedTest
  @MethodSource("policies")
  void aReserveSurvivesAnotherCachesLoops(String policy) throws IOException {
    try (CachePool pool = Caches.ofPages(400).policy(policy).openPool();
        BlockCache quiet = in(pool).reserveBytes(200L * PAGE).open(firstDevice);
        BlockCache loud = in(pool).open(secondDevice)) {
      scan(quiet, 200);
      long held = quiet.stats().residentPages();
      for (int pages : new int[] {1000, 1000, 300, 300, 300, 150, 150, 150}) {
        scan(loud, pages);
      }
      // All the pages that it has are loading, and then dirty.
      loud.readAsync(0, ByteBuffer.allocate(1000 * PAGE)).join();
      loud.write(0, ByteBuffer.allocate(1000 * PAGE));
      assertThat(quiet.stats().residentPages()).isEqualTo(held).isPositive();
      assertThat(loud.stats().residentPages() + held).isEqualTo(pool.stats().residentPages());
    }
  }

  @Test
  void withoutAReserveAScanPushesAnotherCacheOut() throws IOException {
    try (CachePool pool = Caches.ofPages(400).openPool();
        BlockCache quiet = in(pool).open(firstDevice);
        BlockCache loud = in(pool).open(secondDevice)) {
      scan(quiet, 200);
      scan(loud, 1000);
      assertThat(quiet.stats()).returns(0L, CacheStats::residentPages);
      assertThat(quiet.stats()).returns(200L, CacheStats::evictions);
    }
  }

  @Test
  void reservesCannotTakeMoreThanThreeQuarters() throws IOException {
    try (CachePool pool = Caches.ofPages(400).openPool()) {
      BlockCache first = in(pool).reserveBytes(200L * PAGE).open(firstDevice);
      CacheBuilder more = in(pool).reserveBytes(101L * PAGE);
      assertThatThrownBy(() -> more.open(secondDevice))
          .isInstanceOf(IllegalArgumentException.class)
          .hasMessageContaining("reserves of 1204 KiB in all are more than three quarters");
      assertThatThrownBy(() -> pool.resize(260L * PAGE)).hasMessageContaining("reserve less");
      assertThat(pool.stats().capacityPages()).isEqualTo(400);
      first.close();
      more.open(secondDevice).close();
    }
  }

  @Test
  void onlyThePoolsFirstStoreMayBeOfAnySize() throws IOException {
    try (CachePool pool = Caches.ofPages(10).openPool();
        BlockCache huge = in(pool).open(new MemoryDevice(Long.MAX_VALUE));
        BlockCache small = in(pool).open(firstDevice)) {
      huge.writePage(127L << 44, pageOf(1));
      huge.writePage((1L << 51) - 2, pageOf(2));
      assertThat(readPage(small, 0)).isEqualTo(pageOf(0));
      assertThat(huge.stats().dirtyPages()).isEqualTo(2);
      assertThatThrownBy(() -> in(pool).open(new MemoryDevice(1L << 56)))
          .hasMessageContaining("64 PiB");
      assertThatThrownBy(() -> small.setSize(1L << 56)).hasMessageContaining("64 PiB");
    }
  }

  @Test
  void eachCacheComesBackWarmFromItsStateFile(@TempDir Path folder) throws Exception {
    for (int run = 0; run < 2; run++) {
      try (CachePool pool = Caches.ofPages(100).openPool()) {
        BlockCache first = in(pool).stateFile(folder.resolve("first")).open(firstDevice);
        BlockCache second = in(pool).stateFile(folder.resolve("second")).open(secondDevice);
        Task.await("it is warm", () -> !pool.stats().warmingUp());
        scan(first, 30);
        scan(second, 50);
        assertThat(pool.stats().hits()).isEqualTo(run * 80L);
        first.close();
      }
    }
  }
}
