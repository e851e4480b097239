package io.pagewell.internal.remote;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CacheMode;
import io.pagewell.Caches;
import io.pagewell.device.DeviceFullException;
import io.pagewell.device.Extent;
import io.pagewell.testing.Data;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Run;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RealPeersTest {
  private static final int THREADS = 8;
  private static final int SIZE = 4 << 20;
  private static final Duration LONG = Duration.ofSeconds(60);

  @TempDir Path folder;
  private Path image;
  private final byte[] model = new byte[SIZE];

  @BeforeEach
  void makeImage() throws IOException {
    image = Data.sparseFile(folder.resolve("disk.img"), SIZE);
  }

  /** One checked operation, in stripes of 20 pages that are this thread's alone. */
  private void step(BlockCache cache, int thread, SplittableRandom random) throws IOException {
    int stripe = 20 * PAGE;
    int start = stripe * (thread + THREADS * random.nextInt(SIZE / stripe / THREADS));
    int offset = start + random.nextInt(stripe);
    int length = 1 + random.nextInt(start + stripe - offset);
    int choice = random.nextInt(40);
    if (choice < 18) {
      byte[] data = Data.random(random.nextLong(), length);
      cache.write(offset, ByteBuffer.wrap(data));
      System.arraycopy(data, 0, model, offset, length);
    } else if (choice < 22) {
      cache.writeZeroes(offset, length);
      Arrays.fill(model, offset, offset + length, (byte) 0);
    } else if (choice < 23) {
      cache.flush();
    } else {
      ByteBuffer read = ByteBuffer.allocate(length);
      cache.read(offset, read);
      assertThat(read.rewind().mismatch(ByteBuffer.wrap(model, offset, length))).isEqualTo(-1);
    }
  }

  private void exercise(Peer peer) throws Exception {
    try (BlockCache cache = Caches.ofPages(16).mode(CacheMode.WRITE_THROUGH).open(peer.uri)) {
      Task.runAll(
          THREADS,
          thread -> {
            SplittableRandom random = new SplittableRandom(thread);
            for (int i = 0; i < 100; i++) {
              step(cache, thread, random);
            }
          });
      assertThat(cache.stats().deviceErrors()).isZero();
    }
  }

  private void assertImageIsTheModel() throws IOException {
    assertThat(Arrays.mismatch(Files.readAllBytes(image), model)).isEqualTo(-1);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "file",
        "--no-sr file",
        "--filter=nozero --filter=fua file",
        "--filter=blocksize-policy file blocksize-error-policy=error blocksize-minimum=64K"
            + " blocksize-preferred=64K blocksize-maximum=64K",
        "--filter=blocksize-policy file blocksize-error-policy=error blocksize-minimum=16K"
            + " blocksize-preferred=16K blocksize-maximum=1M",
        "--filter=blocksize-policy file blocksize-error-policy=error blocksize-minimum=512"
            + " blocksize-preferred=512 blocksize-maximum=3K"
      })
  void everyKindOfServerEndsUpWithTheData(String arguments) throws Exception {
    try (Peer peer = Peer.nbdkit(folder, (Object[]) (arguments + " file=" + image).split(" "))) {
      exercise(peer);
    }
    assertImageIsTheModel();
  }

  @Test
  void qcow2ImageHasTheDataAndChecksClean() throws Exception {
    Path qcow2 = folder.resolve("disk.qcow2");
    Run.tool("qemu-img", "create", "-f", "qcow2", qcow2, SIZE).succeeded();
    try (Peer peer = Peer.qemuNbd(folder, "-f", "qcow2", "--discard=unmap", qcow2)) {
      exercise(peer);
      peer.stop();
    }
    assertThat(Run.tool("qemu-img", "check", qcow2).succeeded().out()).contains("No errors");
    Run.tool("qemu-img", "convert", "-O", "raw", qcow2, image).succeeded();
    assertImageIsTheModel();
  }

  /** The cache filter keeps unflushed writes in the server, so each kill really loses them. */
  @Test
  void serverKilledUnderLoadCostsNoWriteAndNoError() throws Exception {
    Object[] forgetful = {
      "--filter=delay",
      "--filter=cache",
      "file",
      image,
      "cache=writeback",
      "rdelay=1ms",
      "wdelay=1ms"
    };
    AtomicBoolean done = new AtomicBoolean();
    AtomicInteger steps = new AtomicInteger();
    try (Peer peer = Peer.nbdkit(folder, forgetful);
        BlockCache cache = Caches.ofPages(16).dirtyLimitBytes(16 * PAGE).open(peer.uri)) {
      Task load =
          Task.start(
              () ->
                  Task.runAll(
                      THREADS,
                      thread -> {
                        SplittableRandom random = new SplittableRandom(thread);
                        for (; !done.get(); steps.incrementAndGet()) {
                          step(cache, thread, random);
                        }
                      }));
      for (int kills = 0; kills < 6; kills++) {
        int goal = steps.get() + 150;
        Task.await("the load goes on", () -> steps.get() > goal || load.isDone());
        peer.kill();
        peer.start(forgetful);
      }
      done.set(true);
      load.join();
      cache.flush();
      peer.kill();
      assertImageIsTheModel();
      assertThat(cache.stats().deviceErrors()).isZero();
    }
  }

  @Test
  void unflushedChangesAreSentAgainButNeverOverADurableWrite() throws Exception {
    Files.write(image, Data.filled(SIZE, 9));
    Object[] forgetful = {"--filter=cache", "file", image, "cache=writeback"};
    try (Peer peer = Peer.nbdkit(folder, forgetful);
        RemoteDevice device = RemoteDevice.open(peer.uri, false, LONG)) {
      device.write(0, ByteBuffer.wrap(Data.filled(3 * PAGE, 1)));
      assertThat(device.tryWriteDurable(PAGE, ByteBuffer.wrap(pageOf(2)))).isTrue();
      device.write(4 * PAGE, ByteBuffer.wrap(Data.filled(2 * PAGE, 3)));
      assertThat(device.tryZero(5 * PAGE, 2 * PAGE, false)).isTrue();
      peer.kill();
      assertThat(firstBytesOfPages(8)).as("the kill lost data").endsWith(9, 9, 9, 9, 9);
      peer.start(forgetful);
      device.sync();
      peer.kill();
      assertThat(firstBytesOfPages(8)).containsExactly(1, 2, 1, 9, 3, 0, 0, 9);
    }
  }

  private int[] firstBytesOfPages(int pages) throws IOException {
    byte[] all = Files.readAllBytes(image);
    int[] bytes = new int[pages];
    Arrays.setAll(bytes, page -> all[page * PAGE]);
    return bytes;
  }

  @Test
  void fullLogIsFlushedUnasked() throws Exception {
    try (Peer peer = Peer.nbdkit(folder, "--filter=cache", "file", image, "cache=writeback");
        RemoteDevice device = new RemoteDevice(peer.uri, false, LONG, new LogBudget(16 * PAGE))) {
      for (int page = 0; page < 40; page++) {
        device.write((long) page * PAGE, ByteBuffer.wrap(pageOf(1)));
      }
      assertThat(firstBytesOfPages(40 - 16)).containsOnly(1);
      assertThat(firstBytesOfPages(40)).endsWith(0);
    }
  }

  @Test
  void hitsGoOnThroughAnOutageAndAnotherDiskIsRefused() throws Exception {
    CacheBuilder builder = Caches.ofPages(16).remoteTimeout(Duration.ofSeconds(1));
    try (Peer peer = Peer.nbdkit(folder, "file", image);
        BlockCache cache = builder.open(peer.uri)) {
      cache.write(0, ByteBuffer.wrap(pageOf(7)));
      peer.kill();
      assertThatIOException().isThrownBy(() -> readPage(cache, 5)).withMessageContaining("connect");
      assertThatIOException().isThrownBy(cache::flush);
      assertThat(readPage(cache, 0)).isEqualTo(pageOf(7));

      peer.start("memory", SIZE / 2);
      Task.await("the size is refused", () -> failureOf(cache).contains("to 2097152 bytes"));
      peer.kill();
      peer.start("-r", "file", image);
      Task.await("the flags are refused", () -> failureOf(cache).contains("read-only"));
      peer.kill();
      peer.start("file", image);
      Task.await("it is back", () -> failureOf(cache).isEmpty());
      cache.flush();
      assertThat(firstBytesOfPages(1)).containsExactly(7);
    }
  }

  @Test
  void aFlushThatFailsInAnOutageSucceedsAfterItThoughThePageHasLeftTheCache() throws Exception {
    CacheBuilder builder = Caches.ofPages(1).remoteTimeout(Duration.ofSeconds(1));
    try (Peer peer = Peer.nbdkit(folder, "--filter=cache", "file", image);
        BlockCache cache = builder.mode(CacheMode.WRITE_AROUND).open(peer.uri)) {
      cache.write(0, ByteBuffer.wrap(pageOf(7)));
      peer.kill();
      assertThatIOException().isThrownBy(cache::flush);
      assertThat(firstBytesOfPages(1)).containsExactly(0);

      peer.start("--filter=cache", "file", image);
      Task.await("it is back", () -> failureOf(cache).isEmpty());
      cache.flush();
      assertThat(firstBytesOfPages(1)).containsExactly(7);
    }
  }

  private static String failureOf(BlockCache cache) {
    try {
      readPage(cache, 5);
      return "";
    } catch (IOException e) {
      return e.getMessage();
    }
  }

  @Test
  void serversErrorsReachTheCallerAndLoseNothing() throws Exception {
    Path failing = folder.resolve("failing");
    Object[] arguments = {
      "--filter=error",
      "file",
      image,
      "error-rate=1",
      "error-file=" + failing,
      "error-pwrite=ENOSPC"
    };
    try (Peer peer = Peer.nbdkit(folder, arguments);
        BlockCache cache = Caches.ofPages(16).open(peer.uri)) {
      Files.createFile(failing);
      cache.write(0, ByteBuffer.wrap(pageOf(7)));
      assertThat(failureOf(cache)).contains(peer.uri.toString(), "offset 20480", "Input/output");
      assertThatThrownBy(cache::flush).isInstanceOf(DeviceFullException.class);
      Files.delete(failing);
      cache.flush();
      assertThat(failureOf(cache)).isEmpty();
      assertThat(firstBytesOfPages(1)).containsExactly(7);
    }
  }

  @Test
  void flushFuaTrimAndZeroArePassedOnAndHolesComeBack() throws Exception {
    Path log = folder.resolve("log");
    try (Peer peer = Peer.nbdkit(folder, "--filter=log", "memory", "1M", "logfile=" + log);
        RemoteDevice device = RemoteDevice.open(peer.uri, false, LONG)) {
      assertThat(device.tryWriteDurable(0x10000, ByteBuffer.wrap(Data.filled(0x10000, 1))))
          .isTrue();
      assertThat(device.extentAt(5, 1 << 19)).isEqualTo(new Extent(0x10000 - 5, true));
      assertThat(device.extentAt(0x10000, 1 << 19)).isEqualTo(new Extent(0x10000, false));
      assertThat(device.tryZero(0x1000, PAGE, true)).isTrue();
      assertThat(device.tryZero(0x2000, PAGE, false)).isTrue();
      assertThat(device.tryTrim(0x3000, PAGE)).isTrue();
      device.sync();
    }
    assertThat(Files.readString(log))
        .containsPattern("Write .* offset=0x10000 count=0x10000 fua=1")
        .containsPattern("Zero .* offset=0x1000 count=0x1000 trim=0")
        .containsPattern("Zero .* offset=0x2000 count=0x1000 trim=1")
        .containsPattern("Trim .* offset=0x3000 count=0x1000")
        .contains("Flush");
  }

  @Test
  void readOnlyExportOfAnOddSizeIsReadByAnInterruptedThread() throws Exception {
    byte[] data = Data.random(1, PAGE + 123);
    Files.write(image, data);
    try (Peer peer = Peer.nbdkit(folder, "-r", "file", image);
        BlockCache cache = Caches.ofPages(16).open(peer.uri)) {
      ByteBuffer read = ByteBuffer.allocate(data.length);
      Thread.currentThread().interrupt();
      cache.read(0, read);
      assertThat(Thread.interrupted()).isTrue();
      assertThat(read.array()).isEqualTo(data);
      assertThat(cache.isReadOnly()).isTrue();
    }
  }

  @Test
  void frozenServerCannotHoldCloseUp() throws Exception {
    try (Peer peer = Peer.nbdkit(folder, "file", image)) {
      BlockCache cache = Caches.ofPages(1024).remoteTimeout(Duration.ofSeconds(1)).open(peer.uri);
      peer.signal("STOP");
      // More than the socket takes, so that senders are stuck too.
      cache.write(0, ByteBuffer.allocate(1 << 20));
      assertThatIOException().isThrownBy(cache::close).withMessageContaining("1048576 bytes");
      Task.await(
          "its threads end",
          () ->
              Thread.getAllStackTraces().keySet().stream()
                  .noneMatch(thread -> thread.getName().startsWith("pagewell-remote")));
    }
  }
}
