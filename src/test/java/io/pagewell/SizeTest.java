package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.filled;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.Data;
import io.pagewell.testing.Gate;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Stores that grow and shrink. */
class SizeTest {
  private final ScriptedDevice device = new ScriptedDevice(10);
  @TempDir private Path folder;

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aGrowingChannelDoesWhatAFileChannelDoes(boolean direct) throws IOException {
    Path plain = Files.createFile(folder.resolve("plain"));
    Path cached = Files.createFile(folder.resolve("cached"));
    SplittableRandom random = new SplittableRandom(1);
    try (BlockCache cache = Caches.withSpareFrames(6, 8).directIo(direct).open(cached);
        SeekableByteChannel ours = cache.asGrowingChannel();
        SeekableByteChannel model = Files.newByteChannel(plain, READ, WRITE)) {
      for (int step = 0; step < 1500; step++) {
        int at = random.nextInt(12 * PAGE) & (random.nextInt(4) == 0 ? -PAGE : -1);
        byte[] data = Data.random(step, random.nextInt(random.nextBoolean() ? 50 : 3 * PAGE));
        int choice = random.nextInt(8);
        assertThat(apply(ours, choice, at, data)).isEqualTo(apply(model, choice, at, data));
        assertThat(ours.size()).isEqualTo(model.size());
        assertThat(ours.position()).isEqualTo(model.position());
      }
    }
    assertThat(cached).hasSameBinaryContentAs(plain);
  }

  private static Object apply(SeekableByteChannel channel, int choice, int at, byte[] data)
      throws IOException {
    return switch (choice) {
      case 0 -> channel.truncate(at).size();
      case 1 -> channel.position(channel.size()).write(ByteBuffer.wrap(data));
      case 2, 3 -> channel.position(at).write(ByteBuffer.wrap(data));
      default -> {
        ByteBuffer read = ByteBuffer.allocate(data.length);
        yield channel.position(at).read(read) < 0 ? "the end" : read.flip();
      }
    };
  }

  @Test
  void theTailOfAShortPageNeverShowsWhatItsFrameHeldBefore() throws IOException {
    try (CachePool pool = Caches.ofPages(1).openPool();
        BlockCache other = Caches.ofPages(1).pool(pool).open(device)) {
      for (boolean written : new boolean[] {true, false}) {
        for (int page = 0; page < 10; page++) {
          other.writeDurable((long) page * PAGE, ByteBuffer.wrap(pageOf(0x77)));
        }
        try (BlockCache cache = Caches.ofPages(1).pool(pool).open(new MemoryDevice(100))) {
          if (written) {
            cache.write(0, ByteBuffer.allocate(100));
          } else {
            cache.read(0, ByteBuffer.allocate(100));
          }
          cache.setSize(PAGE);
          assertThat(readPage(cache, 0)).isEqualTo(pageOf(0));
        }
      }
    }
  }

  @Test
  void aShrinkDropsDirtyPagesUnwritten() throws IOException {
    try (BlockCache cache = Caches.ofPages(10).open(device)) {
      cache.write(0, ByteBuffer.wrap(filled(10 * PAGE, 1)));
      cache.setSize(2L * PAGE);
      assertThat(cache.stats().dirtyPages()).isEqualTo(2);
      assertThatThrownBy(() -> readPage(cache, 2)).isInstanceOf(IndexOutOfBoundsException.class);
    }
    assertThat(device.calls).containsExactly("write 0+2", "sync", "close");
  }

  @Test
  void aShrinkUnderAViewIsRefusedAndLosesNothing() throws IOException {
    try (BlockCache cache = Caches.ofPages(10).open(device)) {
      cache.writePage(5, pageOf(1));
      try (PageView view = cache.view(5)) {
        // The view is left with the old frame, and still counts.
        cache.writePage(5, pageOf(2));
        assertThatThrownBy(() -> cache.setSize(6L * PAGE - 1))
            .isInstanceOf(IllegalStateException.class)
            .hasMessageContaining("the open view of page 5; close the view first");
        assertThat(device.sizeBytes()).isEqualTo(10L * PAGE);
        cache.setSize(6L * PAGE);
        assertThat(view.getByte(PAGE - 1)).isEqualTo((byte) 1);
      }
      assertThat(readPage(cache, 5)).isEqualTo(pageOf(2));
      cache.setSize(0);
    }
  }

  @Test
  void aShrinkWaitsForAWriteBackBeyondTheNewEnd() throws Exception {
    Gate gate = new Gate();
    device.onWrite = gate;
    try (BlockCache cache = Caches.ofPages(10).open(device)) {
      cache.writePage(9, pageOf(1));
      Task flush = Task.start(cache::flush);
      gate.awaitArrival();
      Task shrink = Task.start(() -> cache.setSize(PAGE)).awaitBlocked();
      assertThat(shrink.isDone()).isFalse();
      gate.open();
      flush.join();
      shrink.join();
      cache.setSize(10L * PAGE);
      assertThat(readPage(cache, 9)).isEqualTo(pageOf(0));
    }
  }

  @Test
  void noViewOpensOnWhatAShrinkIsCuttingOff() throws Exception {
    Gate gate = new Gate();
    MemoryDevice slow =
        new MemoryDevice(2L * PAGE) {
          @Override
          public void setSize(long sizeBytes) throws IOException {
            gate.run();
            super.setSize(sizeBytes);
          }
        };
    try (BlockCache cache = Caches.ofPages(10).open(slow)) {
      cache.write(0, ByteBuffer.allocate(2 * PAGE));
      Task shrink = Task.start(() -> cache.setSize(PAGE + 100));
      gate.awaitArrival();
      try {
        assertThatThrownBy(() -> cache.view(1)).hasMessageContaining("has shrunk");
        cache.view(0).close();
      } finally {
        gate.open();
      }
      shrink.join();
      try (PageView view = cache.view(1)) {
        assertThat(view.lengthBytes()).isEqualTo(100);
      }
    }
  }

  @Test
  void aStoreThatRefusesKeepsItsSizeAndItsData() throws IOException {
    MemoryDevice fixed =
        new MemoryDevice(2L * PAGE) {
          @Override
          public void setSize(long sizeBytes) throws IOException {
            throw new IOException("Read-only file system");
          }
        };
    try (BlockCache cache = Caches.ofPages(10).open(fixed)) {
      cache.writePage(1, pageOf(1));
      assertThatThrownBy(() -> cache.setSize(0)).hasMessage("Read-only file system");
      assertThatThrownBy(() -> cache.setSize(-1)).isInstanceOf(IllegalArgumentException.class);
      assertThat(cache.sizeBytes()).isEqualTo(2L * PAGE);
    }
    assertThat(fixed.page(1)).isEqualTo(pageOf(1));
    try (BlockCache cache = Caches.ofPages(10).readOnly(true).open(device)) {
      assertThatThrownBy(() -> cache.setSize(0)).hasMessage("the cache is read-only");
    }
  }

  @Test
  void channelsThatGrowAStoreAtOnceNeverCutEachOtherOff() throws Exception {
    try (BlockCache cache = Caches.ofPages(100).open(new MemoryDevice(0))) {
      Task.runAll(
          4,
          thread -> {
            SeekableByteChannel channel = cache.asGrowingChannel();
            for (int at = thread; at < 8000; at += 4) {
              channel.position(at).write(ByteBuffer.wrap(filled(1, 1)));
            }
          });
      ByteBuffer all = ByteBuffer.allocate((int) cache.sizeBytes());
      cache.read(0, all);
      assertThat(all.array()).isEqualTo(filled(8000, 1));
    }
  }
}
