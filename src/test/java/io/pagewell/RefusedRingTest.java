package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.testing.Data;
import io.pagewell.testing.Run;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** strace makes the io_uring calls of a program fail, from the start, for a while or for good. */
@EnabledOnOs(OS.LINUX)
class RefusedRingTest {
  private static final int PAGES = 2000;

  @TempDir Path folder;

  static final class Reader {
    public static void main(String[] args) throws IOException {
      ByteBuffer copy = ByteBuffer.allocate(PAGES * PAGE);
      try (BlockCache cache = Caches.ofPages(16).open(Path.of(args[0]))) {
        List<CompletableFuture<?>> reads = new ArrayList<>();
        for (int page = 0; page < PAGES; page++) {
          reads.add(cache.readAsync((long) page * PAGE, copy.slice(page * PAGE, PAGE)));
          reads.get(Math.max(0, page - 20)).join();
        }
        reads.forEach(CompletableFuture::join);
      }
      Files.write(Path.of(args[1]), copy.array());
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "io_uring_setup:error=EPERM",
        "io_uring_enter:error=EAGAIN:when=2+3",
        "io_uring_enter:error=EPERM:when=30+"
      })
  void everyReadIsRightAndCloseReturns(String fault) throws IOException {
    assumeTrue(Run.tool("strace", "-qq", "-e", "none", "true").exitCode() == 0, "needs ptrace");
    byte[] content = Data.random(1, PAGES * PAGE);
    Path image = Files.write(folder.resolve("disk.img"), content);
    Path copy = folder.resolve("copy.img");
    List<Object> words =
        new ArrayList<>(List.of("-f", "--seccomp-bpf", "-qq", "-e", "signal=none"));
    words.addAll(List.of("-e", "trace=io_uring_setup,io_uring_enter", "-e", "inject=" + fault));
    words.addAll(List.of(System.getProperty("java.home") + "/bin/java", "-XX:TieredStopAtLevel=1"));
    words.addAll(List.of("-cp", System.getProperty("java.class.path"), Reader.class.getName()));
    words.addAll(List.of(image, copy));

    Run run = Run.tool("strace", words.toArray()).succeeded();

    assertThat(copy).hasBinaryContent(content);
    assumeTrue(run.err().contains("(INJECTED)"), "io_uring or direct I/O is not allowed here");
  }
}
