package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.pagewell.testing.Data;
import io.pagewell.testing.Run;
import io.pagewell.testing.ScriptedDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** What only shows in a JVM that uses the library for the first time. */
@EnabledOnOs(OS.LINUX)
class FreshJvmTest {
  @TempDir Path folder;

  @Test
  void needsNoFlagsPrintsNothingAndLoadsNoStrayProperties() throws IOException {
    Files.writeString(folder.resolve("system.properties"), "stray=true");
    ProcessBuilder java =
        Run.builder(
            System.getProperty("java.home") + "/bin/java",
            "-cp",
            System.getProperty("java.class.path"),
            Small.class.getName(),
            folder.resolve("disk.img"));
    Run run = Run.of(java.directory(folder.toFile())).succeeded();

    assertThat(run.out()).isEqualTo("7 null null");
    // Later JVMs themselves warn of native access.
    if (Runtime.version().feature() == 17) {
      assertThat(run.err()).isEmpty();
    }
  }

  @Test
  void anUnusableTemporaryFolderGivesTheRemedy() throws IOException {
    Path file = Files.createFile(folder.resolve("not-a-folder"));
    String unusable = "-Djffi.extract.dir=" + file;
    Run run = Run.java(List.of(unusable), Small.class, folder.resolve("disk.img"));

    assertThat(run.exitCode()).isOne();
    assertThat(run.err())
        .contains("IOException: cannot load the native stub from " + file, "-Djffi.extract.dir");
  }

  @Test
  void moreThan2GibFitsBesideASmallHeapAndIsCommittedOnlyWhileInUse() throws IOException {
    assumeTrue(Large.statusMib("/proc/meminfo", "MemAvailable:") > 4096, "needs 4 GiB of memory");
    Run run = Run.java(List.of("-Xmx96m"), Large.class, folder.resolve("disk.img")).succeeded();
    String[] figures = run.out().split(" ");

    assertThat(Long.parseLong(figures[0])).as("MiB when open").isLessThan(300);
    assertThat(Long.parseLong(figures[1])).as("MiB when full").isGreaterThan(2100);
    assertThat(Long.parseLong(figures[2])).as("MiB when closed").isLessThan(300);
    assertThat(figures[3]).as("pages that hit with the right content").isEqualTo("" + Large.PAGES);
  }

  @Test
  void tasksOfTheCommonPoolDoNotDeadlock() {
    // With fewer cores, CompletableFuture would not use that pool.
    Run run = Run.java(List.of("-XX:ActiveProcessorCount=4"), Pooled.class).succeeded();
    assertThat(run.out()).isEqualTo("200");
  }

  @Test
  void flushWorksWhenOthersHaveUsedUpDirectMemory() {
    Run run = Run.java(List.of("-XX:MaxDirectMemorySize=8m"), Starved.class).succeeded();
    assertThat(run.out()).isEqualTo("" + (6 << 20));
  }

  static final class Pooled {
    public static void main(String[] args) throws Exception {
      ScriptedDevice device = new ScriptedDevice(1);
      device.onWrite = () -> LockSupport.parkNanos(1_000_000);
      BlockCache cache = Caches.ofPages(1).open(device);
      CountDownLatch written = new CountDownLatch(200);
      Runnable write =
          () -> {
            assertDoesNotThrow(() -> cache.writeDurable(0, ByteBuffer.allocate(PAGE)));
            written.countDown();
          };
      CompletableFuture.runAsync(
          () -> IntStream.range(0, 200).forEach(i -> CompletableFuture.runAsync(write)));
      written.await(60, TimeUnit.SECONDS);
      System.out.print(200 - written.getCount());
    }
  }

  static final class Starved {
    static final List<ByteBuffer> HOARD = new ArrayList<>();

    public static void main(String[] args) throws IOException {
      ScriptedDevice device = new ScriptedDevice(8192);
      device.onWrite = () -> LockSupport.parkNanos(20_000_000);
      try (BlockCache cache = Caches.ofPages(8192).open(device)) {
        cache.write(0, ByteBuffer.allocate(6 << 20));
        assertThrows(
            OutOfMemoryError.class,
            () -> {
              while (true) {
                HOARD.add(ByteBuffer.allocateDirect(PAGE));
              }
            });
        cache.flush();
        System.out.print(cache.stats().deviceWriteBytes());
      }
    }
  }

  static final class Small {
    public static void main(String[] args) throws IOException {
      Path image = Data.sparseFile(Path.of(args[0]), 1 << 20);
      try (BlockCache cache = BlockCache.builder().open(image)) {
        cache.writePage(1, Data.pageOf(7));
        System.out.print(Data.readPage(cache, 1)[0]);
      }
      System.out.print(" " + System.getProperty("stray"));
      System.out.print(" " + System.getProperty("slf4j.internal.verbosity"));
    }
  }

  static final class Large {
    static final int PAGES = 550_000;

    public static void main(String[] args) throws IOException {
      long size = (long) PAGES * PAGE;
      Path image = Data.sparseFile(Path.of(args[0]), size);
      CacheBuilder builder =
          Caches.ofPages(PAGES).dirtyLimitBytes(4 * size).dirtyAge(Duration.ofHours(1));
      ByteBuffer page = ByteBuffer.allocateDirect(PAGE);
      int right = 0;
      try (BlockCache cache = builder.open(image)) {
        printResidentMib();
        for (int i = 0; i < PAGES; i++) {
          cache.writePage(i, page.clear().putInt(PAGE - 4, i));
        }
        for (int i = 0; i < PAGES; i++) {
          right +=
              cache.tryRead((long) i * PAGE, page.clear()) && page.getInt(PAGE - 4) == i ? 1 : 0;
        }
        printResidentMib();
        cache.trim(0, size);
      }
      printResidentMib();
      System.out.print(right);
    }

    private static void printResidentMib() throws IOException {
      System.out.print(statusMib("/proc/self/status", "VmRSS:") + " ");
    }

    static long statusMib(String file, String key) throws IOException {
      String line =
          Files.readAllLines(Path.of(file)).stream()
              .filter(candidate -> candidate.startsWith(key))
              .findFirst()
              .orElseThrow();
      return Long.parseLong(line.replaceAll("\\D", "")) >> 10;
    }
  }
}
