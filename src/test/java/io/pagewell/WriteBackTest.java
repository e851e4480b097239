package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.Data;
import io.pagewell.testing.Gate;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Writes and flushes that do not wait, the depth of write-back, and stores that fail slowly. */
class WriteBackTest {
  private final ScriptedDevice device = new ScriptedDevice(1 << 16);

  private static void failSlowly() throws IOException {
    LockSupport.parkNanos(10_000_000);
    throw new IOException("timed out");
  }

  private static void writeScattered(BlockCache cache, int pages) throws IOException {
    for (int i = 0; i < pages; i++) {
      cache.writePage(2L * i, pageOf(1));
    }
  }

  @Test
  void aWriteThatHasNoRoomAndAFlushReturnAtOnceAndEndLater() throws IOException {
    try (BlockCache cache = Caches.ofPages(8).dirtyLimitBytes(PAGE).open(device)) {
      Gate gate = new Gate();
      device.onWrite = gate;
      assertThat(cache.writeAsync(0, ByteBuffer.wrap(pageOf(1)))).isCompleted();
      gate.awaitArrival();
      ByteBuffer data = ByteBuffer.wrap(pageOf(2));
      CompletableFuture<Void> write = cache.writeAsync(PAGE, data);
      CompletableFuture<Void> flush = cache.flushAsync();
      assertThat(write).isNotDone();
      assertThat(flush).isNotDone();
      gate.open();
      flush.join();
      assertThat(device.page(0)).isEqualTo(pageOf(1));
      assertThat(device.calls).contains("sync");

      write.thenCompose(nothing -> cache.flushAsync()).join();
      assertThat(data.hasRemaining()).isFalse();
      assertThat(device.page(1)).isEqualTo(pageOf(2));
    }
  }

  @Test
  void aBadRangeThrowsAndAllElseFailsTheFuture() throws IOException {
    BlockCache cache = Caches.ofPages(8).open(device);
    assertThatThrownBy(() -> cache.writeAsync(-1, ByteBuffer.allocate(1)))
        .isInstanceOf(IndexOutOfBoundsException.class);
    device.onRead = ScriptedDevice.failWith(new IOException("no read"));
    ByteBuffer partial = ByteBuffer.allocate(1);
    assertThatThrownBy(cache.writeAsync(1, partial)::join).hasMessageContaining("no read");
    assertThat(partial.position()).isZero();
    device.onSync = ScriptedDevice.failWith(new IOException("no sync"));
    assertThatThrownBy(cache.flushAsync()::join).hasMessageContaining("no sync");
    device.onSync = ScriptedDevice.NOTHING;
    cache.close();
    assertThatThrownBy(cache.writeAsync(0, partial)::join).hasMessageContaining("closed");
    assertThatThrownBy(cache.flushAsync()::join).hasMessageContaining("closed");
  }

  @Test
  void aFlushKeepsDozensOfWritesInFlight() throws Exception {
    CompletableFuture<Boolean> released = new CompletableFuture<>();
    device.onWrite = released::join;
    try (BlockCache cache = Caches.ofPages(1024).open(device)) {
      writeScattered(cache, 200);
      CompletableFuture<Void> flush = cache.flushAsync();
      Task.await("48 writes are in flight", () -> device.calls.size() >= 48);
      released.complete(true);
      flush.join();
    }
  }

  @Test
  void aSmallCommitToAStoreThatKeepsItsChangesIsOneDurableWrite() throws IOException {
    List<String> calls = new CopyOnWriteArrayList<>();
    MemoryDevice remote =
        new MemoryDevice(64L * PAGE) {
          @Override
          public boolean keepsUnsyncedChanges() {
            return true;
          }

          @Override
          public int write(long offsetBytes, ByteBuffer source) throws IOException {
            calls.add("write");
            return super.write(offsetBytes, source);
          }

          @Override
          public boolean tryWriteDurable(long offsetBytes, ByteBuffer source) throws IOException {
            calls.add("durable");
            return super.write(offsetBytes, source) > 0;
          }
        };
    try (BlockCache cache = Caches.ofPages(64).open(remote)) {
      cache.write(0, ByteBuffer.allocate(2 * PAGE));
      cache.flush();
      assertThat(calls).containsExactly("durable");
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void aClientThatFlushesAfterEachWriteHasTheNextOneStoredEarly(@TempDir Path folder)
      throws Exception {
    Path image = Data.sparseFile(folder.resolve("disk.img"), 64L * PAGE);
    try (BlockCache cache = Caches.ofPages(64).open(image)) {
      for (int commit = 0; commit < 2; commit++) {
        cache.writeAsync(0, ByteBuffer.wrap(pageOf(1))).join();
        cache.flushAsync().join();
      }
      cache.writeAsync(0, ByteBuffer.wrap(pageOf(2))).join();
      Task.await("it is stored", () -> cache.stats().dirtyPages() == 0);

      // The guess was wrong, and the writes that follow stay in the cache.
      for (long page = 1; page < 10; page++) {
        cache.writeAsync(page * PAGE, ByteBuffer.wrap(pageOf(3))).join();
      }
      assertThat(cache.stats().dirtyPages()).isEqualTo(9);
    }
  }

  @Test
  void aStreamThatOutrunsTheStoreDoesNotKeepAnOldPageDirty() throws Exception {
    MemoryDevice slow =
        new MemoryDevice(1L << 50) {
          @Override
          public int write(long offsetBytes, ByteBuffer source) throws IOException {
            LockSupport.parkNanos(20_000_000);
            return offsetBytes == 0 ? super.write(offsetBytes, source) : source.remaining();
          }
        };
    try (BlockCache cache = Caches.ofPages(40_000).dirtyAge(Duration.ofMillis(100)).open(slow)) {
      ByteBuffer run = ByteBuffer.allocate(256 * PAGE);
      for (long i = 1; slow.page(0)[0] == 0; i++) {
        assertThat(i).as("MiB written while the page stayed dirty").isLessThan(2000);
        cache.write(i * run.capacity(), run.clear());
        if (i == 200) {
          cache.writePage(0, pageOf(1));
        } else if (i > 200) {
          // This keeps it resident, so that only a sweep can store it.
          Data.readPage(cache, 0);
        }
      }
    }
  }

  @Test
  void aResidentPageDoesNotCutARunOfEvictedOnesInTwo() throws Exception {
    try (BlockCache cache = Caches.withSpareFrames(4, 64).open(device)) {
      for (int page = 0; page < 20; page++) {
        cache.writePage(page, pageOf(1));
        cache.writePage(Math.min(page, 5), pageOf(2));
      }
      Task.await("the cleaner has written", () -> cache.stats().dirtyPages() < 20);
      assertThat(device.calls).containsExactly("write 0+17");
    }
  }

  @Test
  void closeGivesUpSoonOnAStoreThatFailsSlowly() throws IOException {
    BlockCache cache = Caches.ofPages(40_000).open(device);
    writeScattered(cache, 8192);
    device.onWrite = WriteBackTest::failSlowly;

    assertThatThrownBy(cache::close).hasMessageContainingAll("in 8192 pages", "timed out");
    assertThat(cache.stats().deviceErrors()).isLessThan(200);
  }

  @Test
  void aWriterSoonHearsOfAStoreThatFailsSlowly() {
    device.onWrite = WriteBackTest::failSlowly;
    assertThatThrownBy(
            () -> {
              try (BlockCache cache = Caches.ofPages(8192).open(device)) {
                try {
                  writeScattered(cache, 8192);
                } finally {
                  assertThat(cache.stats().deviceErrors()).isLessThan(1500);
                  device.onWrite = ScriptedDevice.NOTHING;
                }
              }
            })
        .hasMessageContainingAll("cannot be written back", "timed out");
  }

  @Test
  void aLongPatchOfSlowFailuresDoesNotKeepTheRestFromTheStore() throws IOException {
    MemoryDevice scratched =
        new MemoryDevice(4096L * PAGE) {
          @Override
          public int write(long offsetBytes, ByteBuffer source) throws IOException {
            if (offsetBytes < 600L * PAGE) {
              failSlowly();
            }
            return super.write(offsetBytes, source);
          }
        };
    BlockCache cache = Caches.ofPages(20_000).open(scratched);
    writeScattered(cache, 2000);

    assertThatThrownBy(cache::close).hasMessageContaining("in 300 pages");
  }
}
