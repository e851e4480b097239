package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.filled;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.ReadOnlyBufferException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.SeekableByteChannel;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class BlockCacheTest {
  private final ScriptedDevice device = new ScriptedDevice(16_384);

  @Test
  void adjacentMissesAreOneReadAndHitsAreNone() throws IOException {
    try (BlockCache cache = Caches.ofPages(16).open(device)) {
      readPage(cache, 3);
      cache.read(100, ByteBuffer.allocate(6 * PAGE));
      cache.read(0, ByteBuffer.allocate(7 * PAGE));

      assertThat(device.calls).containsExactly("read 3+1", "read 0+3", "read 4+3");
      CacheStats stats = cache.stats();
      assertThat(stats.readHits()).isEqualTo(8);
      assertThat(stats.readMisses()).isEqualTo(7);
      assertThat(stats.hitRatio()).isEqualTo(8 / 15.0);
      assertThat(stats.residentPages()).isEqualTo(7);
      assertThat(stats.deviceReads()).isEqualTo(3);
      assertThat(stats.deviceReadBytes()).isEqualTo(7 * PAGE);
    }
  }

  @Test
  void aWriteReadsOnlyThePagesThatItCoversInPart() throws IOException {
    try (BlockCache cache = Caches.ofPages(16).open(device)) {
      cache.write(PAGE - 1, ByteBuffer.allocate(3 * PAGE + 2));

      assertThat(device.calls).containsExactly("read 0+1", "read 4+1");
      assertThat(cache.stats().writeMisses()).isEqualTo(5);
      assertThat(cache.stats().dirtyPages()).isEqualTo(5);
    }
  }

  @Test
  void flushWritesMergedRunsAndThenSyncs() throws IOException {
    try (BlockCache cache = Caches.ofPages(16).open(device)) {
      for (int page : new int[] {7, 2, 1, 3, 2}) {
        cache.writePage(page, pageOf(page));
      }
      assertThat(device.calls).isEmpty();
      cache.flush();

      assertThat(device.calls).containsExactlyInAnyOrder("write 1+3", "write 7+1", "sync");
      assertThat(device.calls).endsWith("sync");
      assertThat(device.page(3)).isEqualTo(pageOf(3));
      CacheStats stats = cache.stats();
      assertThat(List.of(stats.dirtyPages(), stats.writeHits(), stats.deviceWriteBytes()))
          .containsExactly(0L, 1L, 4L * PAGE);
    }
  }

  @Test
  void writeThroughStoresAtOnceAndCaches() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).mode(CacheMode.WRITE_THROUGH).open(device)) {
      cache.writePage(1, pageOf(1));
      cache.writePage(1, pageOf(2));

      assertThat(device.page(1)).isEqualTo(pageOf(2));
      assertThat(readPage(cache, 1)).isEqualTo(pageOf(2));
      assertThat(device.calls).containsExactly("write 1+1", "write 1+1");
    }
  }

  @Test
  void writeAroundUpdatesCachedPagesAndAdmitsNoOthers() throws IOException {
    try (BlockCache cache = Caches.ofPages(1).mode(CacheMode.WRITE_AROUND).open(device)) {
      readPage(cache, 0);
      cache.write(0, ByteBuffer.wrap(filled(2 * PAGE, 9)));

      assertThat(readPage(cache, 0)).isEqualTo(pageOf(9));
      assertThat(cache.stats().bypassedPages()).isOne();
      assertThat(cache.stats().evictions()).isZero();
      assertThat(readPage(cache, 1)).isEqualTo(pageOf(9));
      assertThat(device.calls).containsExactly("read 0+1", "write 0+2", "read 1+1");
    }
  }

  @Test
  void aDurableWriteSyncsItsOwnPagesOnly() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      cache.writePage(0, pageOf(1));
      cache.writeDurable(2 * PAGE, ByteBuffer.wrap(pageOf(2)));

      assertThat(device.calls).containsExactly("write 2+1", "sync");
    }
  }

  @Test
  void anEvictedDirtyPageIsAMissThatNeedsNoRead() throws IOException {
    try (BlockCache cache = Caches.ofPages(1).open(device)) {
      cache.writePage(0, pageOf(1));
      cache.writePage(1, pageOf(2));

      assertThat(readPage(cache, 0)).isEqualTo(pageOf(1));
      assertThat(device.calls).isEmpty();
      assertThat(cache.stats().hits()).isZero();
      assertThat(cache.stats().evictions()).isEqualTo(2);
    }
  }

  @Test
  void theCleanerWritesPagesThatHaveAged() throws Exception {
    try (BlockCache cache = Caches.ofPages(16).dirtyAge(Duration.ofMillis(50)).open(device)) {
      cache.writePage(5, pageOf(5));

      Task.await("the page is clean", () -> cache.stats().dirtyPages() == 0);
      assertThat(device.page(5)).isEqualTo(pageOf(5));
    }
  }

  @Test
  void writersAreHeldToTheDirtyLimit() throws IOException {
    device.onWrite = () -> LockSupport.parkNanos(1_000_000);
    try (BlockCache cache = Caches.ofPages(1024).dirtyLimitBytes(16 * PAGE).open(device)) {
      for (int page = 0; page < 1000; page += 5) {
        cache.write((long) page * PAGE, ByteBuffer.allocate(4 * PAGE));
        assertThat(cache.stats().dirtyPages()).isLessThanOrEqualTo(16);
      }
      assertThat(cache.stats().stalls()).isPositive();
    }
  }

  @Test
  void prefetchedPagesHitLaterAndCountAsNoAccess() throws IOException {
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      cache.prefetch(PAGE + 1, 2 * PAGE);
      cache.prefetch(PAGE, 1);
      assertThat(cache.stats().accesses()).isZero();
      readPage(cache, 3);

      assertThat(device.calls).containsExactly("read 1+3");
      assertThat(cache.stats().prefetchedPages()).isEqualTo(3);
      assertThat(cache.stats().hits()).isOne();
    }
  }

  @Test
  void tryReadAndTryWriteServeHitsAndCountNothingElse() throws IOException {
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      readPage(cache, 0);
      ByteBuffer two = ByteBuffer.wrap(filled(2 * PAGE, 7));

      assertThat(cache.tryWrite(0, two)).isFalse();
      assertThat(cache.tryRead(0, two)).isFalse();
      assertThat(two.position()).isZero();
      assertThat(cache.stats().accesses()).isOne();
      assertThat(cache.stats().dirtyPages()).isZero();

      readPage(cache, 1);
      assertThat(cache.tryWrite(0, two)).isTrue();
      ByteBuffer back = ByteBuffer.allocate(2 * PAGE);
      assertThat(cache.tryRead(0, back)).isTrue();
      assertThat(back.flip()).isEqualTo(two.flip());
    }
  }

  @Test
  void everyKindOfBufferWorksFromItsPosition() throws IOException {
    byte[] content = random(1, PAGE + 77);
    ByteBuffer heap = ByteBuffer.allocate(3 * PAGE).position(11).slice();
    ByteBuffer direct = ByteBuffer.allocateDirect(3 * PAGE).position(13).slice();
    heap.put(5, content);
    direct.put(5, content);
    ByteBuffer littleEndian = heap.asReadOnlyBuffer().order(ByteOrder.LITTLE_ENDIAN);
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      for (ByteBuffer source :
          List.of(heap, direct, heap.asReadOnlyBuffer(), littleEndian, direct.asReadOnlyBuffer())) {
        cache.writeZeroes(0, 3 * PAGE);
        cache.write(9, source.limit(5 + content.length).position(5));
        assertThat(source.hasRemaining()).isFalse();
        for (ByteBuffer whole :
            List.of(ByteBuffer.allocate(2 * PAGE), ByteBuffer.allocateDirect(2 * PAGE))) {
          ByteBuffer target = whole.slice(3, content.length + 2).position(2);
          cache.read(9, target);
          assertThat(target.position(2)).isEqualTo(ByteBuffer.wrap(content));
        }
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void aRequestOf32MibPassesThroughACacheOfOnePage(CacheMode mode) throws IOException {
    byte[] content = random(2, 32 << 20);
    ByteBuffer back = ByteBuffer.allocate(content.length);
    try (BlockCache cache = Caches.ofPages(1).mode(mode).open(device)) {
      cache.write(123, ByteBuffer.wrap(content));
      cache.read(123, back);
    }
    assertThat(Arrays.mismatch(back.array(), content)).isEqualTo(-1);
  }

  @ParameterizedTest
  @EnumSource
  void requestsOfNoLengthDoNothing(CacheMode mode) throws IOException {
    try (BlockCache cache = Caches.ofPages(4).mode(mode).open(device)) {
      for (long offset : new long[] {0, 5, cache.sizeBytes()}) {
        cache.read(offset, ByteBuffer.allocate(0));
        cache.write(offset, ByteBuffer.allocate(0));
        cache.writeDurable(offset, ByteBuffer.allocate(0));
        cache.trim(offset, 0);
        cache.writeZeroes(offset, 0);
        cache.prefetch(offset, 0);
        assertThat(cache.extents(offset, 0, 1)).isEmpty();
      }
      assertThat(device.calls).isEmpty();
      assertThat(cache.stats().accesses()).isZero();
    }
  }

  @Test
  void badRequestsAreRefusedAndChangeNothing() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      long size = cache.sizeBytes();
      List<Task.Body> outside =
          List.of(
              () -> cache.write(size - 1, ByteBuffer.allocate(2)),
              () -> cache.read(-1, ByteBuffer.allocate(1)),
              () -> cache.trim(1, Long.MAX_VALUE),
              () -> cache.writeZeroes(0, -1),
              () -> cache.prefetch(Long.MAX_VALUE, 1),
              () -> cache.view(size / PAGE),
              () -> cache.writePage(1L << 52, pageOf(1)));
      for (Task.Body request : outside) {
        assertThatThrownBy(request::run)
            .isInstanceOf(IndexOutOfBoundsException.class)
            .hasMessageContaining("outside the store");
      }
      assertThatThrownBy(() -> cache.writePage(0, new byte[100])).hasMessageContaining("only 100");
      assertThatThrownBy(() -> cache.read(0, ByteBuffer.allocate(1).asReadOnlyBuffer()))
          .isInstanceOf(ReadOnlyBufferException.class);
      assertThat(cache.stats().accesses()).isZero();
      assertThat(device.calls).isEmpty();
    }
  }

  @Test
  void aReadOnlyCacheNeverWritesOrSyncs() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).readOnly(true).open(device)) {
      readPage(cache, 0);
      List<Task.Body> changes =
          List.of(
              () -> cache.writePage(0, pageOf(1)),
              () -> cache.tryWrite(0, ByteBuffer.allocate(1)),
              () -> cache.writeDurable(0, ByteBuffer.allocate(1)),
              () -> cache.trim(0, PAGE),
              () -> cache.writeZeroes(0, 1));
      for (Task.Body change : changes) {
        assertThatThrownBy(change::run).hasMessage("the cache is read-only");
      }
      cache.flush();
    }
    assertThat(device.calls).containsExactly("read 0+1", "close");
  }

  @Test
  void theBuilderNamesWhatIsWrong() {
    CacheBuilder builder = BlockCache.builder();
    assertThatThrownBy(() -> builder.capacityBytes(4095)).hasMessageContaining("too small");
    assertThatThrownBy(() -> builder.capacityBytes(1L << 50)).hasMessageContaining("too large");
    assertThatThrownBy(() -> builder.policy("nope")).hasMessageContainingAll("nope", "lru");
    assertThatThrownBy(() -> builder.dirtyLimitBytes(0)).hasMessageContaining("dirty limit");
    assertThatThrownBy(() -> builder.dirtyAge(Duration.ZERO)).hasMessageContaining("10 ms");
  }

  @Test
  void theChannelReadsToTheEndAndNeverGrowsTheStore() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).open(new MemoryDevice(5000))) {
      SeekableByteChannel channel = cache.asChannel();
      assertThat(channel.position(4990).write(ByteBuffer.wrap(filled(10, 3)))).isEqualTo(10);
      assertThatThrownBy(() -> channel.write(ByteBuffer.allocate(1))).hasMessageContaining("fixed");
      assertThatThrownBy(() -> channel.truncate(10)).hasMessageContaining("fixed");

      ByteBuffer buffer = ByteBuffer.allocate(100);
      assertThat(channel.position(4995).read(buffer)).isEqualTo(5);
      assertThat(channel.read(buffer)).isEqualTo(-1);
      assertThat(buffer.flip()).isEqualTo(ByteBuffer.wrap(filled(5, 3)));

      channel.close();
      assertThatThrownBy(channel::size).isInstanceOf(ClosedChannelException.class);
      assertThat(cache.asChannel().size()).isEqualTo(5000);
    }
  }

  @Test
  void hitsAllocateNothing() throws IOException {
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    ByteBuffer buffer = ByteBuffer.allocateDirect(2 * PAGE);
    byte[] array = new byte[PAGE];
    try (BlockCache cache = Caches.ofPages(64).policy("frd").open(new MemoryDevice(33 * PAGE))) {
      long least = Long.MAX_VALUE;
      // The JVM allocates a little by itself while it links and compiles.
      for (int round = 0; round < 10; round++) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int i = 0; i < 2_000; i++) {
          cache.read(i % 31 * PAGE + 5L, buffer.clear());
          cache.write(i % 31 * PAGE + 5L, buffer.clear());
          cache.readPage(i % 32, array);
          cache.writePage(i % 32, array);
        }
        least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
      }
      assertThat(least).isZero();
    }
  }
}
