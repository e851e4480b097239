package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.testing.Gate;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.Task;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ReadOnlyBufferException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Reads that do not wait, over io_uring and over the pool. The fault harness has them too. */
class AsyncReadTest {
  private static final String SWITCH = "pagewell.ioUring";
  private static final String RING_THREAD = "pagewell-io-uring";
  private static final int PAGES = 2048;
  private static final byte[] CONTENT = random(1, PAGES * PAGE + 100);

  @TempDir Path folder;
  private Path image;
  private long nextUnreadPage;

  @BeforeEach
  void makeTheImage() throws IOException {
    image = Files.write(folder.resolve("disk.img"), CONTENT);
  }

  @AfterEach
  void restoreTheSwitch() {
    System.clearProperty(SWITCH);
  }

  private static ByteBuffer page() {
    return ByteBuffer.allocate(PAGE);
  }

  private static ByteBuffer content(long offset, int length) {
    return ByteBuffer.wrap(CONTENT, (int) offset, length);
  }

  /** Has the thread that ends a miss do something. A read may end before an action is added. */
  private <T> T whenAMissEnds(BlockCache cache, Callable<T> action) {
    Thread caller = Thread.currentThread();
    while (true) {
      List<T> result = new ArrayList<>();
      cache
          .readAsync(nextUnreadPage++ * PAGE, page())
          .thenRun(
              () -> {
                try {
                  if (!Thread.currentThread().equals(caller)) {
                    result.add(action.call());
                  }
                } catch (Exception e) {
                  throw new CompletionException(e);
                }
              })
          .join();
      if (!result.isEmpty()) {
        return result.get(0);
      }
    }
  }

  private BlockCache openWithRing(CacheBuilder builder) throws IOException {
    BlockCache cache = builder.open(image);
    // Asked of the kernel and not of the cache, so that a broken ring cannot skip its own tests.
    Path disabled = Path.of("/proc/sys/kernel/io_uring_disabled");
    boolean offered =
        cache.stats().directIo()
            && Files.exists(disabled)
            && Files.readAllLines(disabled).equals(List.of("0"))
            && Files.readAllLines(Path.of("/proc/self/status")).contains("Seccomp:\t0");
    if (!offered) {
      cache.close();
    }
    assumeTrue(offered, "io_uring or direct I/O may not be allowed here");
    assertThat(whenAMissEnds(cache, () -> Thread.currentThread().getName())).isEqualTo(RING_THREAD);
    return cache;
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void thousandsInFlightGetTheirOwnBytesAtAnyOffset(boolean ring) throws IOException {
    System.setProperty(SWITCH, "" + ring);
    SplittableRandom random = new SplittableRandom(1);
    try (BlockCache cache = Caches.ofPages(16).open(image)) {
      List<CompletableFuture<?>> reads = new ArrayList<>();
      for (int i = 0; i < 3000; i++) {
        int length = random.nextInt(i % 50 == 0 ? 40 * PAGE : 3 * PAGE);
        long offset =
            i % 100 == 1 ? CONTENT.length - length : random.nextInt(CONTENT.length - length);
        ByteBuffer data = ByteBuffer.allocate(length + 7).position(7);
        reads.add(
            cache
                .readAsync(offset, data)
                .thenRun(
                    () -> {
                      assertThat(data.hasRemaining()).isFalse();
                      assertThat(data.position(7)).isEqualTo(content(offset, length));
                    }));
      }
      reads.forEach(CompletableFuture::join);
      assertThat(cache.stats().deviceErrors()).isZero();
    }
  }

  @Test
  void thePropertyKeepsIoUringOut() throws IOException {
    System.setProperty(SWITCH, "false");
    try (BlockCache cache = Caches.ofPages(4).open(image)) {
      assertThat(whenAMissEnds(cache, () -> Thread.currentThread().getName()))
          .isEqualTo("pagewell-engine");
    }
  }

  @Test
  void itCountsAndRecordsAsAnyRead() throws IOException {
    Path recording = folder.resolve("run.pwt");
    try (BlockCache cache = Caches.ofPages(8).recordTo(recording).open(image)) {
      cache.readAsync(PAGE, ByteBuffer.allocate(2 * PAGE)).join();
      assertThat(cache.readAsync(PAGE, page())).isCompleted();
      cache.readAsync(0, ByteBuffer.allocate(2 * PAGE)).join();
      assertThat(cache.stats().readHits()).isEqualTo(2);
      assertThat(cache.stats().readMisses()).isEqualTo(3);
      assertThat(cache.stats().deviceReads()).isEqualTo(2);
      assertThat(cache.stats().deviceReadBytes()).isEqualTo(3 * PAGE);
    }
    List<Long> lengths = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(recording)) {
      for (TraceEvent event = reader.next(); event != null; event = reader.next()) {
        lengths.add(event.lengthBytes() / PAGE);
      }
    }
    assertThat(lengths).containsExactly(2L, 1L, 2L);
  }

  @Test
  void theCallerDoesNotWaitForTheStoreAndSeesTheLastWrite() throws IOException {
    ScriptedDevice device = new ScriptedDevice(4);
    Gate gate = new Gate();
    device.onRead = gate;
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      cache.writePage(1, pageOf(9));
      ByteBuffer data = ByteBuffer.allocate(2 * PAGE);
      CompletableFuture<Void> read = cache.readAsync(0, data);
      gate.awaitArrival();
      assertThat(read).isNotDone();
      gate.open();
      read.join();
      assertThat(data.array()).startsWith(pageOf(0)).endsWith(pageOf(9));
    }
  }

  @Test
  void badArgumentsThrowAndAllElseFailsTheFuture() throws IOException {
    BlockCache cache = Caches.ofPages(4).open(image);
    assertThatThrownBy(() -> cache.readAsync(CONTENT.length, page()).join())
        .isInstanceOf(IndexOutOfBoundsException.class);
    assertThatThrownBy(() -> cache.readAsync(0, page().asReadOnlyBuffer()).join())
        .isInstanceOf(ReadOnlyBufferException.class);
    try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw")) {
      file.setLength(PAGE);
    }
    ByteBuffer data = ByteBuffer.allocate(2 * PAGE);
    assertThatThrownBy(cache.readAsync(0, data)::join)
        .hasCauseInstanceOf(IOException.class)
        .hasMessageContaining("truncated");
    assertThat(data.position()).isZero();
    assertThat(cache.stats().residentPages()).isZero();
    assertThat(cache.stats().readMisses()).isEqualTo(2);
    assertThat(cache.stats().deviceErrors()).isEqualTo(1);
    cache.close();
    assertThatThrownBy(cache.readAsync(0, data)::join).hasMessageContaining("closed");
  }

  @Test
  void anActionMayWaitForOtherReadsOfTheRing() throws IOException {
    try (BlockCache cache = openWithRing(Caches.ofPages(64))) {
      for (long round = 0; round < 5; round++) {
        long offset = (1000 + 2 * round) * PAGE;
        ByteBuffer joined = page();
        ByteBuffer shared = page();
        whenAMissEnds(
            cache,
            () -> {
              CompletableFuture<Void> load = cache.readAsync(offset + PAGE, page());
              cache.read(offset + PAGE, shared);
              return load.thenCompose(nothing -> cache.readAsync(offset, joined)).join();
            });
        assertThat(joined.flip()).isEqualTo(content(offset, PAGE));
        assertThat(shared.flip()).isEqualTo(content(offset + PAGE, PAGE));
      }
    }
  }

  @Test
  void moreActionsThanThePoolHasThreadsMayWaitForIt() throws IOException {
    ScriptedDevice device = new ScriptedDevice(1000);
    CompletableFuture<Boolean> allAdded = new CompletableFuture<>();
    device.onRead = allAdded::join;
    try (BlockCache cache = Caches.ofPages(4).open(device)) {
      List<CompletableFuture<?>> reads = new ArrayList<>();
      for (long i = 0; i < 200; i++) {
        long offset = 2 * i * PAGE;
        reads.add(
            cache
                .readAsync(offset, page())
                .thenRun(() -> cache.readAsync(offset + PAGE, page()).join()));
      }
      allAdded.complete(true);
      reads.forEach(CompletableFuture::join);
      assertThat(cache.stats().readMisses()).isEqualTo(400);
    }
  }

  @Test
  void closeFromAnActionEndsEveryReadFlushesAndLeavesNothingBehind() throws Exception {
    Task.await("earlier rings are gone", () -> ringThreads() == 0);
    long descriptors = Files.exists(Path.of("/proc/self/fd")) ? ringDescriptors() : 0;
    BlockCache cache = openWithRing(Caches.ofPages(64));
    assertThat(ringDescriptors()).isGreaterThan(descriptors);
    cache.writePage(PAGES - 1, pageOf(7));
    List<CompletableFuture<?>> reads = new ArrayList<>();
    whenAMissEnds(
        cache,
        () -> {
          for (long page = 1000; page < 1300; page++) {
            reads.add(cache.readAsync(page * PAGE, page()));
          }
          cache.close();
          return true;
        });
    for (CompletableFuture<?> read : reads) {
      assertThat(read.handle((nothing, e) -> e == null ? "read" : e.getMessage()).join())
          .isIn("read", "the cache is closed");
    }
    assertThat(ByteBuffer.wrap(Files.readAllBytes(image), (PAGES - 1) * PAGE, PAGE))
        .isEqualTo(ByteBuffer.wrap(pageOf(7)));
    Task.await("the ring's threads end", () -> ringThreads() == 0);
    assertThat(ringDescriptors()).isEqualTo(descriptors);
  }

  private static long ringThreads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().startsWith(RING_THREAD))
        .count();
  }

  private static long ringDescriptors() throws IOException {
    long count = 0;
    try (Stream<Path> links = Files.list(Path.of("/proc/self/fd"))) {
      for (Path link : links.toList()) {
        if (Files.isSymbolicLink(link)) {
          count += Files.readSymbolicLink(link).toString().contains("io_uring") ? 1 : 0;
        }
      }
    }
    return count;
  }
}
