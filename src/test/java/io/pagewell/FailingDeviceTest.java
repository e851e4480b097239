package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.filled;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static io.pagewell.testing.ScriptedDevice.NOTHING;
import static io.pagewell.testing.ScriptedDevice.failWith;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.pagewell.device.DeviceFullException;
import io.pagewell.testing.Gate;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FailingDeviceTest {
  private static final ScriptedDevice.Step EIO = failWith(new IOException("Input/output error"));
  private static final ScriptedDevice.Step ENOSPC =
      failWith(new IOException("No space left on device"));

  private final ScriptedDevice device = new ScriptedDevice(16_384);

  @Test
  void aDurableWriteFailsIfTheDeviceDroppedItBeforeItsOwnTransfer() throws Exception {
    Gate secondPage = new Gate();
    AtomicBoolean dropped = new AtomicBoolean();
    MemoryDevice withFua =
        new MemoryDevice(16 * PAGE) {
          @Override
          public int read(long offsetBytes, ByteBuffer destination) throws IOException {
            (offsetBytes == PAGE ? secondPage : NOTHING).run();
            return super.read(offsetBytes, destination);
          }

          @Override
          public int write(long offsetBytes, ByteBuffer source) throws IOException {
            // The first is taken and lost. Later ones fail, so that the cleaner leaves pages dirty.
            (dropped.getAndSet(true) ? EIO : NOTHING).run();
            return source.remaining();
          }

          @Override
          public boolean tryWriteDurable(long offsetBytes, ByteBuffer source) throws IOException {
            super.write(offsetBytes, source);
            return true;
          }

          @Override
          public void sync() throws IOException {
            EIO.run();
          }
        };
    BlockCache cache = Caches.ofPages(2).dirtyAge(Duration.ofMillis(10)).open(withFua);
    Task writer = Task.start(() -> cache.writeDurable(0, ByteBuffer.wrap(filled(PAGE + 1, 7))));
    secondPage.awaitArrival();
    Task.await("the cleaner has written", () -> cache.stats().dirtyPages() == 0);
    readPage(cache, 5);
    readPage(cache, 6);
    // This loads the first page again, without the durable write, and makes it dirty.
    cache.write(0, ByteBuffer.wrap(filled(1, 9)));
    secondPage.open();

    assertThatThrownBy(writer::join).hasMessageContaining("Input/output error");
    assertThatThrownBy(cache::close).isInstanceOf(IOException.class);
  }

  @Test
  void flushWithNoDirtyPageStillSyncsWhatTheCleanerWrote() throws Exception {
    try (BlockCache cache = Caches.ofPages(4).dirtyAge(Duration.ofMillis(10)).open(device)) {
      cache.writePage(0, pageOf(1));
      Task.await("the cleaner has written", () -> cache.stats().dirtyPages() == 0);
      cache.flush();

      assertThat(device.calls).containsExactly("write 0+1", "sync");
    }
  }

  @Test
  void afterAFailedSyncTheNextFlushWritesTheDataAgain() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      cache.writePage(3, pageOf(3));
      cache.flush();
      cache.writePage(0, pageOf(1));
      device.onSync = EIO;
      assertThatThrownBy(cache::flush).hasMessage("Input/output error");
      assertThat(cache.stats().dirtyPages()).isOne();

      device.onSync = NOTHING;
      device.calls.clear();
      cache.flush();
      assertThat(device.calls).containsExactly("write 0+1", "sync");
    }
  }

  @Test
  void flushFailsForGoodIfAFailedSyncCoveredAPageThatHasLeft() throws IOException {
    BlockCache cache = Caches.ofPages(1).mode(CacheMode.WRITE_THROUGH).open(device);
    cache.writePage(0, pageOf(1));
    readPage(cache, 1);
    device.onSync = EIO;
    assertThatThrownBy(cache::flush).isInstanceOf(IOException.class);
    device.onSync = NOTHING;

    assertThatThrownBy(cache::flush).hasMessageContaining("no longer holds");
    assertThatThrownBy(() -> cache.writeDurable(0, ByteBuffer.allocate(1)))
        .hasMessageContaining("no longer holds");
    assertThatThrownBy(cache::close).hasMessageContaining("no longer holds");
  }

  @Test
  void aFlushThatWaitedBehindAFailedSyncFailsToo() throws Exception {
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      cache.writePage(0, pageOf(1));
      Gate gate = new Gate();
      device.onSync =
          () -> {
            device.onSync = NOTHING;
            gate.run();
            EIO.run();
          };
      Task first = Task.start(cache::flush);
      gate.awaitArrival();
      Task second = Task.start(cache::flush).awaitBlocked();
      gate.open();

      assertThatThrownBy(first::join).isInstanceOf(IOException.class);
      assertThatThrownBy(second::join).isInstanceOf(IOException.class);
    }
  }

  /** The first case meets the dirty limit, and the second runs out of spare frames. */
  @ParameterizedTest
  @CsvSource({"64,32", "4,100000"})
  void aFullDeviceFailsWritersAndLosesNothing(int capacityPages, long limitPages) throws Exception {
    device.write(9000L * PAGE, ByteBuffer.wrap(pageOf(9)));
    device.onWrite = ENOSPC;
    try (BlockCache cache =
        Caches.ofPages(capacityPages).dirtyLimitBytes(limitPages * PAGE).open(device)) {
      int[] accepted = {0};
      Throwable refusal =
          catchThrowable(
              () -> {
                for (; accepted[0] < 8000; accepted[0]++) {
                  cache.writePage(accepted[0], pageOf(accepted[0] + 1));
                }
              });
      assertThat(refusal).isInstanceOf(DeviceFullException.class);
      assertThatThrownBy(cache::flush).isInstanceOf(DeviceFullException.class);
      assertThat(cache.stats().dirtyPages()).isEqualTo(accepted[0]);

      Task.runAll(4, n -> cache.read(9000L * PAGE, ByteBuffer.allocate(1000 * PAGE)));
      assertThat(readPage(cache, 9000)).isEqualTo(pageOf(9));
      assertThat(readPage(cache, 0)).isEqualTo(pageOf(1));

      device.onWrite = NOTHING;
      Task.await("the cleaner has caught up", () -> cache.stats().dirtyPages() == 0);
      cache.writePage(accepted[0], pageOf(1));
      cache.flush();
      for (int page = 0; page < accepted[0]; page++) {
        assertThat(device.page(page)).isEqualTo(pageOf(page + 1));
      }
    }
  }

  @Test
  void closeSaysHowMuchItCouldNotStoreAndStillClosesTheDevice() throws IOException {
    BlockCache cache = Caches.ofPages(8).open(device);
    cache.write(0, ByteBuffer.allocate(3 * PAGE));
    device.onWrite = ENOSPC;

    assertThatThrownBy(cache::close)
        .hasMessageContainingAll("12288 bytes in 3 pages", "No space left");
    assertThat(device.calls).endsWith("close");
    cache.close();
    assertThat(device.calls).containsOnlyOnce("close");
  }

  private static MemoryDevice scratched(Set<Integer> badPages) {
    return new MemoryDevice(4096 * PAGE) {
      @Override
      public int write(long offsetBytes, ByteBuffer source) throws IOException {
        long end = offsetBytes + source.remaining();
        if (badPages.stream().anyMatch(page -> page * PAGE >= offsetBytes && page * PAGE < end)) {
          EIO.run();
        }
        return super.write(offsetBytes, source);
      }
    };
  }

  @Test
  void badPagesDoNotKeepTheirNeighboursFromTheDevice() throws IOException {
    Set<Integer> bad = Set.of(10, 127, 128, 200);
    MemoryDevice scratched = scratched(bad);
    BlockCache cache = Caches.ofPages(256).open(scratched);
    cache.write(0, ByteBuffer.wrap(filled(256 * PAGE, 1)));

    assertThatThrownBy(cache::close).hasMessageStartingWith("16384 bytes in 4 pages");
    for (int page = 0; page < 256; page++) {
      assertThat(scratched.page(page)).isEqualTo(pageOf(bad.contains(page) ? 0 : 1));
    }
  }

  @Test
  void aDeadDeviceIsNotTriedPageByPage() throws IOException {
    BlockCache cache = Caches.ofPages(256).open(device);
    cache.write(0, ByteBuffer.allocate(256 * PAGE));
    device.onWrite = EIO;

    assertThatThrownBy(cache::close).hasMessageContaining("in 256 pages");
    assertThat(cache.stats().deviceErrors()).isEqualTo(15);
  }

  @Test
  void oneBadPageFailsNoWriterElsewhere() throws Exception {
    BlockCache cache = Caches.ofPages(64).dirtyLimitBytes(8 * PAGE).open(scratched(Set.of(0)));
    cache.writePage(0, pageOf(1));
    Task.runAll(
        4,
        thread -> {
          for (int i = 1; i < 500; i++) {
            cache.writePage(thread * 1000 + 2 * i, pageOf(1));
          }
        });
    assertThatThrownBy(cache::close).hasMessageStartingWith("4096 bytes in 1 page ");
  }

  @Test
  void writesThatSucceedElsewhereDoNotHideThatNoFrameCanBeFreed() throws Exception {
    Set<Integer> bad = IntStream.range(100, 200).boxed().collect(Collectors.toSet());
    BlockCache cache = Caches.withSpareFrames(4, 8).open(scratched(bad));
    cache.writePage(0, pageOf(1));
    AtomicBoolean done = new AtomicBoolean();
    Task journal =
        Task.start(
            () -> {
              while (!done.get()) {
                cache.writeDurable(0, ByteBuffer.allocate(8));
              }
            });
    try {
      assertThatThrownBy(
              () -> {
                for (int page : bad) {
                  cache.writePage(0, pageOf(1));
                  cache.writePage(page, pageOf(1));
                }
              })
          .hasMessageContaining("cannot be written back");
      for (int page = 300; page < 320; page++) {
        assertThat(readPage(cache, page)).isEqualTo(pageOf(0));
      }
    } finally {
      done.set(true);
    }
    journal.join();
    assertThatThrownBy(cache::close).hasMessageContaining("could not be stored");
  }

  @Test
  void aHundredFailedLoadsLeaveRoomForAGoodOne() throws IOException {
    device.write(0, ByteBuffer.wrap(pageOf(4)));
    try (BlockCache cache = Caches.ofPages(2).spareFrames(4).open(device)) {
      device.onRead = EIO;
      for (int i = 0; i < 100; i++) {
        assertThatThrownBy(() -> cache.read(0, ByteBuffer.allocate(3 * PAGE)))
            .hasMessage("Input/output error");
        assertThatThrownBy(() -> cache.write(1, ByteBuffer.allocate(1)))
            .hasMessage("Input/output error");
        assertThatThrownBy(() -> cache.view(0)).hasMessage("Input/output error");
      }
      assertThat(cache.stats().residentPages()).isZero();
      device.onRead = NOTHING;

      assertThat(readPage(cache, 0)).isEqualTo(pageOf(4));
      assertThat(cache.view(0).getByte(1)).isEqualTo((byte) 4);
      assertThat(cache.stats().deviceErrors()).isEqualTo(300);
    }
  }

  @Test
  void aFailedZeroingKeepsTheDirtyData() throws IOException {
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      cache.writePage(0, pageOf(1));
      device.onZero = EIO;
      assertThatThrownBy(() -> cache.writeZeroes(0, PAGE)).isInstanceOf(IOException.class);
    }
    assertThat(device.page(0)).isEqualTo(pageOf(1));
  }

  @Test
  void aDeviceThatMisbehavesGivesAnErrorAndNoHang() throws IOException {
    MemoryDevice broken =
        new MemoryDevice(2 * PAGE) {
          @Override
          public int read(long offsetBytes, ByteBuffer destination) {
            if (offsetBytes > 0) {
              throw new UnsupportedOperationException("not today");
            }
            return 0;
          }
        };
    try (BlockCache cache = Caches.ofPages(4).open(broken)) {
      assertThatThrownBy(() -> readPage(cache, 0)).hasMessageContaining("read 0 of 4096 bytes");
      assertThatThrownBy(() -> readPage(cache, 1))
          .isInstanceOf(IOException.class)
          .hasMessageContaining("not today");
    }
  }
}
