package io.pagewell.internal.device;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.random;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.device.BlockDevice;
import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.RingLoop;
import io.pagewell.internal.os.RingOperation;
import io.pagewell.internal.os.RingOperation.Code;
import io.pagewell.testing.Outside;
import io.pagewell.testing.Run;
import io.pagewell.testing.Task;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What open files share, and that one which hangs leaves the others alone. */
class ManyFilesTest {
  private static final int FILES = 300;

  @TempDir Path folder;

  @BeforeEach
  void needTheRing() throws IOException {
    Call.assumeIoUring();
  }

  private AsyncDevice create(String name, byte[] content) throws IOException {
    return (AsyncDevice) Images.open(Files.write(folder.resolve(name), content), false, true);
  }

  private static long ringThreads() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().equals("pagewell-io-uring"))
        .count();
  }

  private long descriptorsInFolder() throws IOException {
    long count = 0;
    for (File link : new File("/proc/self/fd").listFiles()) {
      count += link.getCanonicalFile().toPath().startsWith(folder.toRealPath()) ? 1 : 0;
    }
    return count;
  }

  @Test
  void filesShareOneRingAndTakeOneDescriptorEach() throws IOException {
    long threadsBefore = ringThreads();
    List<AsyncDevice> files = new ArrayList<>();
    for (int i = 0; i < FILES; i++) {
      AsyncDevice file = create("file" + i, random(i, PAGE + 100));
      files.add(file);
      assertThat(Call.read(0, PAGE).startOn(file).await()).isEqualTo(PAGE);
      assertThat(Call.write(PAGE, new byte[100]).startOn(file).await()).isEqualTo(100);
    }
    assertThat(ringThreads()).isLessThanOrEqualTo(threadsBefore + 1);
    assertThat(descriptorsInFolder()).isEqualTo(FILES);
    for (AsyncDevice file : files) {
      assertThat(Call.read(PAGE, 100).startOn(file).await()).isEqualTo(100);
      file.close();
    }
    assertThat(ringThreads()).isLessThanOrEqualTo(threadsBefore);
    assertThat(descriptorsInFolder()).isZero();
  }

  @Test
  void theShortLastPageAndTheOthersTakeTurnsOnTheDescriptor() throws Exception {
    try (AsyncDevice file = create("file", new byte[3 * PAGE + 100])) {
      boolean direct = file.isDirect();
      Task.runAll(
          4,
          page -> {
            for (int round = 0; round < 100; round++) {
              byte[] data = random(round, page < 3 ? PAGE : 100);
              Call write = Call.write((long) page * PAGE, data);
              boolean started = round % 2 == 0 && file.tryStart(write);
              int count = started ? write.await() : file.write(write.offsetBytes(), write.buffer());
              assertThat(count).isEqualTo(data.length);
              ByteBuffer read = Call.aligned(data.length);
              assertThat(file.read(write.offsetBytes(), read)).isEqualTo(data.length);
              assertThat(read).isEqualTo(ByteBuffer.wrap(data));
            }
          });
      assertThat(file.isDirect()).isEqualTo(direct);
    }
  }

  static final class Hoarder {
    public static void main(String[] args) throws IOException {
      List<BlockDevice> files = new ArrayList<>();
      try {
        while (true) {
          files.add(Images.open(Path.of(args[0]), true, true));
        }
      } catch (IOException e) {
        System.out.println(e.getMessage());
      }
      for (BlockDevice file : files) {
        file.read(0, Call.aligned(100));
        file.close();
      }
    }
  }

  @Test
  void runningOutOfDescriptorsIsAClearErrorAndOpenFilesGoOn() throws IOException {
    Path file = Files.write(folder.resolve("file"), new byte[100]);
    String java = System.getProperty("java.home") + "/bin/java";
    String classes = System.getProperty("java.class.path");
    Run run =
        Run.tool("prlimit", "--nofile=300", java, "-cp", classes, Hoarder.class.getName(), file);
    assertThat(run.succeeded().out()).hasLineCount(1).contains("cannot open " + file, "ulimit -n");
  }

  /** The file is served by a FUSE process, and hangs while that is stopped. */
  @Test
  void aFileThatHangsHoldsUpNeitherItsCallerNorARing() throws Exception {
    Outside.assumeLoopDevices();
    Path mount = Files.createDirectory(folder.resolve("mount"));
    Path path = mount.resolve("nbd");
    String nbdkit = Outside.tool("nbdkit");
    Process server =
        Run.builder(Outside.tool("nbdfuse"), mount, "--command", nbdkit, "-s", "memory", "8M")
            .start();
    try {
      Task.await("the file appears", () -> Files.exists(path) || !server.isAlive());
      hangAndResume(path, server.pid());
    } finally {
      Run.tool("fusermount3", "-uz", mount);
      server.destroy();
      server.waitFor();
    }
  }

  private void hangAndResume(Path path, long server) throws Exception {
    List<CompletableFuture<Integer>> stuck = new ArrayList<>();
    try (AsyncDevice hung = (AsyncDevice) Images.open(path, false, true);
        Descriptor hungFile = Descriptor.open(path, Descriptor.READ_ONLY);
        AsyncDevice healthy = create("healthy", pageOf(1));
        Descriptor healthyFile = Descriptor.open(folder.resolve("healthy"), Descriptor.READ_ONLY);
        RingLoop ring = RingLoop.open()) {
      hungFile.setDirect(true);
      Run.tool("kill", "-STOP", server).succeeded();
      try {
        // After a second the kernel no longer trusts the size that it has, and would ask again.
        Thread.sleep(1100);
        Task.start(() -> stuck.add(Call.write(0, pageOf(2)).startOn(hung).result())).join();
        assertThat(Call.sync().startOn(healthy).await()).isZero();

        // Files of one file system share a ring. These are more reads than it first has room for.
        for (long page = 1; page <= 600; page++) {
          stuck.add(start(ring, Code.READ, hungFile, page * PAGE));
        }
        assertThat(start(ring, Code.DATA_SYNC, healthyFile, 0).get(60, TimeUnit.SECONDS)).isZero();
        assertThat(stuck).noneMatch(CompletableFuture::isDone);
      } finally {
        Run.tool("kill", "-CONT", server).succeeded();
      }
      for (CompletableFuture<Integer> transfer : stuck) {
        assertThat(transfer.get(60, TimeUnit.SECONDS)).isEqualTo(PAGE);
      }
    }
  }

  private static CompletableFuture<Integer> start(
      RingLoop ring, Code code, Descriptor file, long offsetBytes) {
    CompletableFuture<Integer> ended = new CompletableFuture<>();
    RingOperation operation =
        new RingOperation(code, file, offsetBytes, Call.aligned(PAGE), PAGE) {
          @Override
          protected void onEnd(int result) {
            ended.complete(result);
          }
        };
    assertThat(ring.tryStart(operation)).isTrue();
    return ended;
  }
}
