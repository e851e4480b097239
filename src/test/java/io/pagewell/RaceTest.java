package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.filled;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.Gate;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RaceTest {
  private final ScriptedDevice device = new ScriptedDevice(4096);
  private final Gate gate = new Gate();

  @Test
  void missesOnOnePageShareOneLoadAndHoldUpNothingElse() throws Exception {
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      cache.writePage(1, pageOf(1));
      device.onRead = gate;
      Task first = Task.start(() -> readPage(cache, 0));
      gate.awaitArrival();
      Task second = Task.start(() -> readPage(cache, 0)).awaitBlocked();

      assertThat(readPage(cache, 1)).isEqualTo(pageOf(1));
      assertThat(readPage(cache, 2)).isEqualTo(pageOf(0));
      gate.open();
      first.join();
      second.join();
      assertThat(device.calls).containsExactly("read 0+1", "read 2+1");
    }
  }

  @Test
  void aWriteDuringWriteBackIsNotHeldUpAndStaysDirty() throws Exception {
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      cache.writePage(0, pageOf(1));
      device.onWrite = gate;
      Task flush = Task.start(cache::flush);
      gate.awaitArrival();
      cache.writePage(0, pageOf(2));
      gate.open();
      flush.join();

      assertThat(device.page(0)).isEqualTo(pageOf(1));
      assertThat(cache.stats().dirtyPages()).isOne();
    }
    assertThat(device.page(0)).isEqualTo(pageOf(2));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aWriteBackInFlightCannotUndoAZeroing(boolean trim) throws Exception {
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      cache.writePage(0, pageOf(1));
      device.onWrite = gate;
      eraseDuring(Task.start(cache::flush), cache, trim);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aLoadInFlightCannotUndoAZeroing(boolean trim) throws Exception {
    device.write(0, ByteBuffer.wrap(pageOf(1)));
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      device.onRead = gate;
      eraseDuring(Task.start(() -> readPage(cache, 0)), cache, trim);
    }
  }

  private void eraseDuring(Task transfer, BlockCache cache, boolean trim) throws Exception {
    gate.awaitArrival();
    Task.Body erase = trim ? () -> cache.trim(0, PAGE) : () -> cache.writeZeroes(0, PAGE);
    Task erasing = Task.start(erase).awaitBlocked();
    gate.open();
    transfer.join();
    erasing.join();

    assertThat(readPage(cache, 0)).isEqualTo(pageOf(0));
    cache.flush();
    assertThat(device.page(0)).isEqualTo(pageOf(0));
  }

  @Test
  void flushWaitsForAZeroingThatReplacesADirtyPage() throws Exception {
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      cache.writePage(0, pageOf(1));
      device.onZero = gate;
      Task zeroing = Task.start(() -> cache.writeZeroes(0, PAGE));
      gate.awaitArrival();
      Task flush = Task.start(cache::flush).awaitBlocked();

      assertThat(device.calls).containsExactly("zero 0+1");
      gate.open();
      zeroing.join();
      flush.join();
    }
  }

  @Test
  void unalignedZeroesLeaveTheirNeighboursAlone() throws IOException {
    device.write(0, ByteBuffer.wrap(filled(4 * PAGE, 1)));
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      readPage(cache, 0);
      cache.writeZeroes(PAGE - 3, PAGE + 5);
      cache.trim(3 * PAGE + 10, 2);
      assertThat(cache.stats().accesses()).isOne();
    }
    byte[] expected = filled(4 * PAGE, 1);
    Arrays.fill(expected, PAGE - 3, 2 * PAGE + 2, (byte) 0);
    Arrays.fill(expected, 3 * PAGE + 10, 3 * PAGE + 12, (byte) 0);
    ByteBuffer stored = ByteBuffer.allocate(4 * PAGE);
    device.read(0, stored);
    assertThat(stored.array()).isEqualTo(expected);
  }

  @Test
  void aPageRewrittenWithoutPauseStarvesNoFlush() throws Exception {
    AtomicLong written = new AtomicLong();
    AtomicBoolean stop = new AtomicBoolean();
    try (BlockCache cache = Caches.ofPages(8).open(device)) {
      Task writer =
          Task.start(
              () -> {
                for (ByteBuffer page = ByteBuffer.allocate(PAGE); !stop.get(); page.clear()) {
                  cache.writePage(0, page.putLong(0, written.get() + 1));
                  written.incrementAndGet();
                }
              });
      // Each write-back sees the page change under it.
      device.onWrite =
          () -> {
            for (long seen = written.get(); written.get() < seen + 2 && !stop.get(); ) {
              Thread.yield();
            }
          };
      for (int i = 0; i < 50; i++) {
        long completed = written.get();
        cache.flush();
        assertThat(ByteBuffer.wrap(device.page(0)).getLong()).isGreaterThanOrEqualTo(completed);
      }
      stop.set(true);
      writer.join();
    }
    assertThat(ByteBuffer.wrap(device.page(0)).getLong()).isEqualTo(written.get());
  }

  @Test
  void closeRacingWithRequestsGivesRightDataOrAnErrorAndKeepsEveryWrite() throws Exception {
    for (int round = 0; round < 150; round++) {
      MemoryDevice store = new MemoryDevice(16 * PAGE);
      store.write(0, ByteBuffer.wrap(filled(8 * PAGE, 7)));
      BlockCache cache = Caches.ofPages(round % 2 == 0 ? 16 : 2).spareFrames(8).open(store);
      AtomicLong written = new AtomicLong();
      AtomicLong reads = new AtomicLong();
      Task reader =
          Task.start(
              () -> {
                while (true) {
                  assertThat(readPage(cache, reads.incrementAndGet() % 8)).isEqualTo(pageOf(7));
                }
              });
      Task writer =
          Task.start(
              () -> {
                for (ByteBuffer page = ByteBuffer.allocate(PAGE); ; written.incrementAndGet()) {
                  cache.writePage(9, page.clear().putLong(0, written.get() + 1));
                }
              });
      Task.await("both are busy", () -> reads.get() > 8 && written.get() > 8);
      cache.close();

      assertThatThrownBy(reader::join)
          .isInstanceOf(IOException.class)
          .hasMessageEndingWith("closed");
      assertThatThrownBy(writer::join)
          .isInstanceOf(IOException.class)
          .hasMessageEndingWith("closed");
      assertThat(ByteBuffer.wrap(store.page(9)).getLong()).isEqualTo(written.get());
    }
  }

  @Test
  void closeDoesNotWaitForAllOfALongZeroing() throws Exception {
    ScriptedDevice large = new ScriptedDevice(1 << 20);
    large.onZero = gate;
    BlockCache cache = Caches.ofPages(8).open(large);
    Task zeroing = Task.start(() -> cache.writeZeroes(0, cache.sizeBytes()));
    gate.awaitArrival();
    cache.writeDurable(cache.sizeBytes() - PAGE, ByteBuffer.wrap(pageOf(1)));
    Task closing = Task.start(cache::close).awaitBlocked();
    gate.open();

    closing.join();
    assertThatThrownBy(zeroing::join).hasMessage("the cache is closed");
  }

  @Test
  void closeEndsTheWaitOfAStalledWriter() throws Exception {
    BlockCache cache = Caches.ofPages(8).dirtyLimitBytes(PAGE).open(device);
    device.onWrite = gate;
    cache.writePage(0, pageOf(1));
    gate.awaitArrival();
    Task stalled = Task.start(() -> cache.writePage(1, pageOf(2))).awaitBlocked();
    Task closing = Task.start(cache::close);

    assertThatThrownBy(stalled::join).hasMessage("the cache is closed");
    gate.open();
    closing.join();
    assertThat(device.page(0)).isEqualTo(pageOf(1));
  }
}
