package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.filled;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What one disk of a pool can do to another. A request that it blocks fails by the time limit. */
class IsolationTest {
  private static final int CAPACITY = 1024;
  private static final int RUN = 32;

  private final CompletableFuture<Boolean> recovery = new CompletableFuture<>();
  private final List<CompletableFuture<?>> stuck = new ArrayList<>();
  private final CachePool pool = Caches.withSpareFrames(CAPACITY, 128).openPool();

  IsolationTest() throws IOException {}

  @AfterEach
  void recoverAndClose() throws IOException {
    recovery.complete(true);
    stuck.forEach(CompletableFuture::join);
    pool.close();
  }

  private BlockCache open(MemoryDevice device) throws IOException {
    return Caches.ofPages(1).pool(pool).readAhead(true).open(device);
  }

  private BlockCache openHung() throws IOException {
    ScriptedDevice device = new ScriptedDevice(1 << 20);
    device.onRead = recovery::join;
    device.onWrite = recovery::join;
    device.onSync = recovery::join;
    return open(device);
  }

  /** More of every kind of request than the pool has frames, buffers and threads for. */
  private void flood(BlockCache cache, int requests) {
    for (long i = 0; i < requests; i++) {
      int pages = i % 4 == 0 ? RUN : 1;
      stuck.add(cache.writeAsync(i * 2 * RUN * PAGE, ByteBuffer.allocate(pages * PAGE)));
      stuck.add(cache.readAsync((i + 4096) * 2 * RUN * PAGE, ByteBuffer.allocate(pages * PAGE)));
      stuck.add(cache.readAsync((i + (1 << 19)) * PAGE, ByteBuffer.allocate(PAGE)));
    }
    stuck.add(cache.flushAsync());
  }

  /** Writes, flushes and reads three times the capacity, with and without waiting. */
  private void workAndClose() throws Exception {
    MemoryDevice device = new MemoryDevice(3L * CAPACITY * PAGE);
    Task.start(
            () -> {
              try (BlockCache cache = open(device)) {
                for (int page = 0; page < 3 * CAPACITY; page += 2 * RUN) {
                  cache.write((long) page * PAGE, run(page));
                  cache.writeAsync((long) (page + RUN) * PAGE, run(page + RUN)).join();
                }
                cache.flushAsync().join();
                for (int page = 0; page < 3 * CAPACITY; page += RUN) {
                  ByteBuffer data = ByteBuffer.allocate(RUN * PAGE);
                  cache.readAsync((long) page * PAGE, data).join();
                  assertThat(data.flip()).isEqualTo(run(page));
                }
              }
            })
        .join();
    assertThat(device.page(RUN)[0]).isEqualTo(run(RUN).get());
  }

  private static ByteBuffer run(int firstPage) {
    return ByteBuffer.wrap(filled(RUN * PAGE, 1 + firstPage / RUN));
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 3, 40})
  void disksThatHangUnderAFloodBlockNoOther(int disks) throws Exception {
    for (int i = 0; i < disks; i++) {
      flood(openHung(), disks == 40 ? 10 : 300);
    }
    workAndClose();
    assertThat(stuck).anyMatch(request -> !request.isDone());
  }

  @Test
  void aHungDiskLeavesAQuarterOfTheDirtyBudgetAndMostOfTheCache() throws Exception {
    BlockCache hung = openHung();
    for (long page = 0; page < 2 * CAPACITY; page++) {
      stuck.add(hung.writeAsync(page * PAGE, ByteBuffer.allocate(PAGE)));
    }
    // The pool's limit is 800 pages: three quarters of the capacity and a quarter of the spares.
    assertThat(hung.stats().dirtyPages()).isEqualTo(600);

    try (BlockCache healthy = open(new MemoryDevice(1L << 30))) {
      healthy.write(0, ByteBuffer.allocate(150 * PAGE));
      assertThat(healthy.stats().stalls()).isZero();
      // The hot pages stay through a scan, although the policy can evict no more.
      for (int page = 0; page < 3 * CAPACITY; page++) {
        healthy.read((10_000 + 7L * page % 9973) * PAGE, ByteBuffer.allocate(PAGE));
        healthy.read((long) (page % 50) * PAGE, ByteBuffer.allocate(PAGE));
      }
      assertThat(healthy.stats().readHits()).isGreaterThan(3 * CAPACITY * 9 / 10);
    }
  }

  @Test
  void writesThatMustReadFirstKeepToTheQuotaToo() throws Exception {
    ScriptedDevice device = new ScriptedDevice(1000);
    CompletableFuture<Boolean> allSent = new CompletableFuture<>();
    device.onRead = allSent::join;
    device.onWrite = recovery::join;
    BlockCache hung = Caches.ofPages(1).pool(pool).open(device);
    hung.write(0, ByteBuffer.allocate(590 * PAGE));
    for (long page = 600; page < 700; page++) {
      stuck.add(hung.writeAsync(page * PAGE, ByteBuffer.allocate(512)));
    }
    long admitted = hung.stats().writeMisses();
    allSent.complete(true);
    assertThat(admitted).isEqualTo(600);
  }

  @Test
  void aFailingDiskFailsOnlyItsOwnRequestsAndLosesNothing() throws Exception {
    ScriptedDevice device = new ScriptedDevice(4 * CAPACITY);
    device.onWrite = ScriptedDevice.failWith(new IOException("Input/output error"));
    BlockCache failing = open(device);
    assertThatThrownBy(() -> failing.write(0, ByteBuffer.wrap(filled(4 * CAPACITY * PAGE, 9))))
        .hasMessageContaining("cannot be written back: Input/output error");

    workAndClose();

    assertThatThrownBy(failing::flush).hasMessageContaining("Input/output error");
    device.onWrite = ScriptedDevice.NOTHING;
    failing.flush();
    assertThat(device.page(599)[0]).isEqualTo((byte) 9);
  }

  @Test
  void theCloseOfAPoolStoresTheOthersDataWhileOneDiskHangs() throws Exception {
    openHung().write(0, run(0));
    ScriptedDevice device = new ScriptedDevice(RUN);
    open(device).write(0, run(0));

    Task closing = Task.start(pool::close);
    Task.await("the healthy disk is synced", () -> device.calls.contains("sync"));
    assertThat(device.page(RUN - 1)[0]).isEqualTo((byte) 1);
    assertThat(closing.isDone()).isFalse();
    recovery.complete(true);
    closing.join();
  }
}
