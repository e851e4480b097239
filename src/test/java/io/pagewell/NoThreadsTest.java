package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import io.pagewell.internal.front.Disks;
import io.pagewell.internal.nbd.NbdServer;
import io.pagewell.internal.threads.Threads;
import io.pagewell.testing.Data;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Served;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.net.URI;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The system refuses every new thread. */
class NoThreadsTest {
  private final ScriptedDevice device = new ScriptedDevice(1000);

  private static void refuseThreads() {
    Threads.startThrough(
        thread -> {
          throw new OutOfMemoryError("unable to create native thread");
        });
  }

  @AfterEach
  void allowThreads() {
    Threads.startThrough(Thread::start);
  }

  private static void writeEveryOtherPage(BlockCache cache, int value) throws IOException {
    for (int page = 0; page < 1000; page += 2) {
      cache.writePage(page, pageOf(value));
    }
  }

  @Test
  void theCleanerFlushAndCloseStillReachTheStore() throws Exception {
    BlockCache cache = Caches.ofPages(16).dirtyLimitBytes(64L * PAGE).readAhead(true).open(device);
    refuseThreads();
    writeEveryOtherPage(cache, 1);
    cache.flushAsync().join();
    assertThat(device.page(998)).isEqualTo(pageOf(1));
    for (int page = 0; page < 100; page++) {
      ByteBuffer data = ByteBuffer.allocate(PAGE);
      cache.readAsync((long) page * PAGE, data).join();
      assertThat(data.array()).isEqualTo(pageOf(1 - page % 2));
    }
    writeEveryOtherPage(cache, 2);
    cache.close();

    for (int page = 0; page < 1000; page += 2) {
      assertThat(device.page(page)).isEqualTo(pageOf(2));
    }
  }

  @Test
  void anImageIsWrittenAndAWarmRestartLoads(@TempDir Path folder) throws Exception {
    Path image = Data.sparseFile(folder.resolve("disk.img"), 1000L * PAGE);
    CacheBuilder builder = Caches.ofPages(600).stateFile(folder.resolve("state"));
    try (BlockCache cache = builder.open(image)) {
      refuseThreads();
      writeEveryOtherPage(cache, 3);
    }
    AtomicInteger allowed = new AtomicInteger(2);
    Threads.startThrough(
        thread -> {
          if (allowed.getAndDecrement() <= 0) {
            throw new OutOfMemoryError("unable to create native thread");
          }
          thread.start();
        });
    try (BlockCache cache = builder.open(image)) {
      Task.await("it is warm", () -> !cache.stats().warmingUp());
      assertThat(Data.readPage(cache, 998)).isEqualTo(pageOf(3));
      assertThat(cache.stats().hits()).isOne();
    }
  }

  @Test
  void actionsThatWaitForTheCleanerDoNotTakeItsLastThread() throws Exception {
    CompletableFuture<Boolean> released = new CompletableFuture<>();
    device.onRead = released::join;
    try (BlockCache cache = Caches.ofPages(16).dirtyLimitBytes(4L * PAGE).open(device)) {
      refuseThreads();
      List<CompletableFuture<?>> actions = new ArrayList<>();
      for (long page = 1; page < 8; page += 2) {
        actions.add(
            cache
                .readAsync(page * PAGE, ByteBuffer.allocate(PAGE))
                .thenRun(() -> assertDoesNotThrow(() -> writeEveryOtherPage(cache, 4))));
      }
      released.complete(true);
      actions.forEach(CompletableFuture::join);
    }
    assertThat(device.page(998)).isEqualTo(pageOf(4));
  }

  @Test
  void anUnalignedTrimOfARemoteDiskEnds(@TempDir Path folder) throws Exception {
    Path image = Data.sparseFile(folder.resolve("disk.img"), 1000L * PAGE);
    try (BlockCache behind = Caches.ofPages(16).open(image);
        NbdServer server = NbdServer.bind(UnixDomainSocketAddress.of(folder.resolve("s")));
        BlockCache cache = Caches.ofPages(16).open(URI.create(Served.start(server, behind)))) {
      refuseThreads();
      CompletableFuture<Optional<Throwable>> failure = new CompletableFuture<>();
      Disks.of(cache).trim(512, 100L * PAGE, e -> failure.complete(Optional.ofNullable(e)));
      assertThat(failure.join()).isEmpty();
    }
  }

  @Test
  void closeStillReportsWhatIsLost() throws IOException {
    BlockCache cache = Caches.ofPages(600).open(device);
    refuseThreads();
    writeEveryOtherPage(cache, 1);
    device.onWrite = ScriptedDevice.failWith(new IOException("Input/output error"));
    assertThatThrownBy(cache::close).hasMessageContainingAll("in 500 pages", "Input/output error");
  }

  @Test
  void openingNamesTheRemedy() {
    refuseThreads();
    assertThatThrownBy(() -> Caches.ofPages(1).open(device))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("ulimit -u");
  }
}
