package io.pagewell.internal.remote;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import io.pagewell.BlockCache;
import io.pagewell.Caches;
import io.pagewell.testing.Data;
import io.pagewell.testing.Peer;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class GrowthTest {
  private static final int PAGES = 16;
  private static final int SIZE = PAGES * PAGE;
  private static final Duration LONG = Duration.ofSeconds(60);

  @TempDir Path folder;
  private Path image;

  @BeforeEach
  void makeImage() throws IOException {
    image = Data.sparseFile(folder.resolve("disk.img"), SIZE);
  }

  private void resizeImage(long bytes) throws IOException {
    try (RandomAccessFile file = new RandomAccessFile(image.toFile(), "rw")) {
      file.setLength(bytes);
    }
  }

  private static void write(RemoteDevice device, int page, int value) throws IOException {
    assertThat(device.write((long) page * PAGE, ByteBuffer.wrap(pageOf(value)))).isEqualTo(PAGE);
  }

  private int stored(int page) throws IOException {
    return Files.readAllBytes(image)[page * PAGE];
  }

  @Test
  void diskThatComesBackLargerGetsTheDirtyPages() throws Exception {
    try (Peer peer = Peer.nbdkit(folder, "file", image);
        BlockCache cache = Caches.ofPages(16).open(peer.uri)) {
      peer.kill();
      cache.write(0, ByteBuffer.wrap(pageOf(7)));
      resizeImage(2 * SIZE);
      peer.start("file", image);
      cache.flush();
      assertThat(stored(0)).isEqualTo(7);
      assertThat(cache.sizeBytes()).isEqualTo(SIZE);
    }
  }

  /** This server would exit if it were left without a client for a moment. */
  @Test
  void growsUnderLoadOnceTheRunningServerHasTheRoom() throws Exception {
    try (Peer peer = Peer.nbdkit(folder, "--filter=exitlast", "file", image);
        RemoteDevice device = RemoteDevice.open(peer.uri, false, LONG)) {
      AtomicBoolean done = new AtomicBoolean();
      AtomicInteger last = new AtomicInteger();
      Task load =
          Task.start(
              () -> {
                while (!done.get()) {
                  write(device, 0, last.incrementAndGet() % 100);
                }
              });
      Task.await("the load runs", () -> last.get() > 1);
      assertThatIOException()
          .isThrownBy(() -> device.setSize(2 * SIZE))
          .withMessageContainingAll("only 65536 bytes", "enlarge it to 131072");
      assertThat(device.sizeBytes()).isEqualTo(SIZE);

      for (int times = 2; times <= 3; times++) {
        resizeImage((long) times * SIZE + PAGE);
        device.setSize((long) times * SIZE);
        assertThat(device.sizeBytes()).isEqualTo(times * SIZE);
        write(device, times * PAGES - 1, times);
        assertThat(stored(times * PAGES - 1)).isEqualTo(times);
      }
      done.set(true);
      load.join();
      device.sync();
      assertThat(stored(0)).isEqualTo(last.get() % 100);
    }
  }

  @Test
  void serverOfOneClientGrowsByARestart() throws Exception {
    Object[] oneClient = {"--filter=limit", "file", image, "limit=1"};
    try (Peer peer = Peer.nbdkit(folder, oneClient);
        RemoteDevice device = RemoteDevice.open(peer.uri, false, LONG)) {
      resizeImage(2 * SIZE);
      assertThatIOException()
          .isThrownBy(() -> device.setSize(2 * SIZE))
          .withMessageContaining("restart it with the larger disk");
      peer.kill();
      peer.start(oneClient);
      write(device, 0, 1);
      device.setSize(2 * SIZE);
      write(device, PAGES, 2);
      assertThat(stored(PAGES)).isEqualTo(2);
    }
  }

  @Test
  void diskThatHasGrownMayNotComeBackAtItsOldSize() {
    DiskSize size = new DiskSize(SIZE);
    assertThat(size.tryAdmit(3 * SIZE) && size.tryGrowTo(2 * SIZE)).isTrue();
    assertThat(size.tryAdmit(SIZE)).isFalse();
    assertThat(size.tryAdmit(2 * SIZE)).isTrue();
    assertThat(size.tryGrowTo(3 * SIZE)).isFalse();
  }

  @Test
  void refusesToShrinkOrToEndInsideABlock() throws Exception {
    try (Peer peer =
            Peer.nbdkit(
                folder, "--filter=blocksize-policy", "file", image, "blocksize-minimum=512");
        RemoteDevice device = RemoteDevice.open(peer.uri, false, LONG)) {
      resizeImage(2 * SIZE);
      assertThatIOException().isThrownBy(() -> device.setSize(0)).withMessageContaining("shrink");
      assertThatIOException()
          .isThrownBy(() -> device.setSize(SIZE + 1))
          .withMessageContaining("blocks of 512");
      device.setSize(SIZE);
      assertThat(device.sizeBytes()).isEqualTo(SIZE);
    }
  }
}
