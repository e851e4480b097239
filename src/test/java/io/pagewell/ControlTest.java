package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.internal.policy.Policies;
import io.pagewell.testing.Gate;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ControlTest {
  private final ScriptedDevice device = new ScriptedDevice(1000);

  private static long hitsIn(BlockCache cache, long first, long end) throws IOException {
    long before = cache.stats().hits();
    for (long page = first; page < end; page++) {
      readPage(cache, page);
    }
    return cache.stats().hits() - before;
  }

  private static void writePages(BlockCache cache, int first, int end) throws IOException {
    for (int page = first; page < end; page++) {
      cache.writePage(page, pageOf(page));
    }
  }

  @Test
  void everyPolicyTakesOverEveryPageDirtyOrNot() throws IOException {
    try (BlockCache cache = Caches.ofPages(100).open(device)) {
      writePages(cache, 0, 100);
      for (String policy : Policies.builtInNames()) {
        cache.setPolicy(policy);
        assertThat(cache.stats().policy()).isEqualTo(policy);
        assertThat(hitsIn(cache, 0, 100)).as(policy).isEqualTo(100);
      }
      assertThat(device.calls).isEmpty();
    }
    assertThat(device.page(99)).isEqualTo(pageOf(99));
  }

  @Test
  void theNewPolicyChoosesTheVictims() throws IOException {
    try (BlockCache cache = Caches.ofPages(10).open(device)) {
      hitsIn(cache, 0, 10);
      cache.setPolicy("mru");
      hitsIn(cache, 9, 100);
      assertThat(hitsIn(cache, 0, 9)).isEqualTo(9);
    }
  }

  @Test
  void aBadSettingChangesNothing() throws IOException {
    try (BlockCache cache = Caches.ofPages(10).open(device)) {
      hitsIn(cache, 0, 10);
      assertThatThrownBy(() -> cache.setPolicy("opt")).hasMessageContaining("future");
      assertThatThrownBy(() -> cache.resize(100)).hasMessageContaining("too small");
      assertThatThrownBy(() -> cache.resize(1L << 50)).hasMessageContaining("too large");

      assertThat(cache.stats().policy()).isEqualTo("lru");
      assertThat(hitsIn(cache, 0, 10)).isEqualTo(10);
    }
  }

  @Test
  void aSmallerCacheKeepsThePagesThatWereHitAndStoresTheRest() throws IOException {
    try (BlockCache cache = Caches.withSpareFrames(200, 8).open(device)) {
      writePages(cache, 0, 150);
      hitsIn(cache, 130, 150);
      writePages(cache, 150, 200);
      cache.resize(20L * PAGE);

      assertThat(cache.stats().residentPages()).isEqualTo(20);
      assertThat(cache.stats().dirtyPages()).isEqualTo(20);
      assertThat(hitsIn(cache, 130, 150)).isEqualTo(20);
      for (int page = 0; page < 200; page++) {
        assertThat(readPage(cache, page)).isEqualTo(pageOf(page));
      }
    }
  }

  @Test
  void aCacheGrowsPastItsFirstChunkOfMemoryWithItsPages() throws IOException {
    int pages = 70_000;
    try (BlockCache cache = Caches.ofPages(10).open(new MemoryDevice((long) pages * PAGE))) {
      writePages(cache, 0, 10);
      cache.resize((long) pages * PAGE);
      cache.prefetch(0, (long) pages * PAGE);
      writePages(cache, pages - 10, pages);

      assertThat(cache.stats().evictions()).isZero();
      assertThat(hitsIn(cache, 0, 10)).isEqualTo(10);
      cache.resize(20L * PAGE);
      assertThat(hitsIn(cache, pages - 10, pages)).isEqualTo(10);
      assertThat(readPage(cache, pages - 1)).isEqualTo(pageOf(pages - 1));
      assertThat(readPage(cache, 9)).isEqualTo(pageOf(9));
    }
  }

  @Test
  void shrinkingOverAFailingDeviceLosesNothing() throws IOException {
    try (BlockCache cache = Caches.withSpareFrames(200, 8).open(device)) {
      writePages(cache, 0, 200);
      device.onWrite = ScriptedDevice.failWith(new IOException("Input/output error"));
      assertThatThrownBy(() -> cache.resize(PAGE)).hasMessageContaining("Input/output error");
      for (int page = 0; page < 200; page++) {
        assertThat(readPage(cache, page)).isEqualTo(pageOf(page));
      }
      assertThat(readPage(cache, 500)).isEqualTo(pageOf(0));
      device.onWrite = ScriptedDevice.NOTHING;
      cache.resize(PAGE);
    }
    assertThat(device.page(199)).isEqualTo(pageOf(199));
  }

  @Test
  void aViewAndALoadOutliveTheMemoryAroundThem() throws Exception {
    device.write(500L * PAGE, ByteBuffer.wrap(pageOf(5)));
    try (BlockCache cache = Caches.withSpareFrames(200, 8).open(device)) {
      writePages(cache, 0, 190);
      Gate gate = new Gate();
      device.onRead = gate;
      Task load = Task.start(() -> assertThat(readPage(cache, 500)).isEqualTo(pageOf(5)));
      gate.awaitArrival();
      try (PageView view = cache.view(100)) {
        Task shrink = Task.start(() -> cache.resize(PAGE)).awaitBlocked();
        gate.open();
        load.join();
        shrink.join();
        assertThat(view.getInt(0)).isEqualTo(0x64646464);
      }
    }
  }

  @Test
  void leavingWriteBackFlushesAndLaterWritesGoThrough() throws IOException {
    try (BlockCache cache = Caches.ofPages(10).open(device)) {
      writePages(cache, 1, 2);
      cache.setMode(CacheMode.WRITE_AROUND);
      writePages(cache, 2, 3);
      cache.setMode(CacheMode.WRITE_BACK);
      writePages(cache, 3, 4);

      assertThat(device.calls).containsExactly("write 1+1", "sync", "write 2+1");
      assertThat(cache.stats().residentPages()).isEqualTo(2);
    }
  }

  @Test
  void aRecordingHoldsWhatCameBetweenItsStartAndItsStop(@TempDir Path folder) throws IOException {
    Path file = folder.resolve("run.pwt");
    try (BlockCache cache = Caches.ofPages(10).open(device)) {
      readPage(cache, 1);
      cache.startRecording(file);
      readPage(cache, 2);
      assertThat(cache.stats().recording()).contains(file);
      assertThatThrownBy(() -> cache.startRecording(folder.resolve("other.pwt")))
          .hasMessageContaining("stop that first");
      cache.stopRecording();
      readPage(cache, 3);
      assertThat(cache.stats().recording()).isEmpty();
    }

    List<Long> offsets = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(file)) {
      for (TraceEvent event = reader.next(); event != null; event = reader.next()) {
        offsets.add(event.offsetBytes());
      }
    }
    assertThat(offsets).containsExactly(2L * PAGE);
  }

  @Test
  void aClosedCacheTakesNoOrders(@TempDir Path folder) throws IOException {
    BlockCache cache = Caches.ofPages(10).open(device);
    cache.close();
    assertThatThrownBy(() -> cache.resize(PAGE)).hasMessage("the cache is closed");
    assertThatThrownBy(() -> cache.startRecording(folder.resolve("run.pwt")))
        .hasMessage("the cache is closed");
    assertThat(folder).isEmptyDirectory();
  }
}
