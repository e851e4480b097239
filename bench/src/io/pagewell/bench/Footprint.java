package io.pagewell.bench;

import static io.pagewell.bench.Bench.MIB;

import io.pagewell.BlockCache;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** How long a large cache takes to open in a new JVM, and the memory that it needs when full. */
public final class Footprint {
  private static final long CAPACITY = 8192 * MIB;

  private Footprint() {}

  static void run(Bench bench) throws Exception {
    // With the whole heap resident from the start, what the process gains lies outside it.
    double[] fixed = measure(bench, "-Xms1g", "-Xmx1g", "-XX:+AlwaysPreTouch");
    double[] plain = measure(bench);
    beyond("Memory beyond the pages, live heap included", fixed[2] - fixed[1] + fixed[3])
        .atMost(0.04);
    beyond("The same for the whole JVM, with default flags", plain[2]).noTarget();
    new Row("Opening that cache in a new JVM", "a second", plain[0], 1, "s").atMost(1);
  }

  private static Row beyond(String work, double bytes) {
    return new Row(work, "the capacity", (bytes - CAPACITY) / MIB, CAPACITY / MIB, "MiB");
  }

  private static double[] measure(Bench bench, String... options) throws Exception {
    String figures = bench.output(Bench.java(List.of(options), Footprint.class));
    return Stream.of(figures.strip().split("\n")).mapToDouble(Double::parseDouble).toArray();
  }

  /** Prints the seconds to open, the resident bytes before and after, and the live heap. */
  public static void main(String[] args) throws IOException {
    long before = residentBytes();
    long start = System.nanoTime();
    try (BlockCache cache =
        BlockCache.builder().capacityBytes(CAPACITY).policy("frd").open(new Blank(1L << 50))) {
      System.out.println((System.nanoTime() - start) / 1e9);
      // A scan fills the cache, and then the history of twice as many pages.
      ByteBuffer buffer = ByteBuffer.allocateDirect(1 << 20);
      for (long offset = 0; offset < 4 * CAPACITY; offset += buffer.capacity()) {
        cache.read(offset, buffer.clear());
      }
      System.out.println(before + "\n" + residentBytes());
      System.gc();
      System.out.println(ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed());
    }
  }

  private static long residentBytes() throws IOException {
    String status = Files.readString(Path.of("/proc/self/status"));
    return 1024 * Long.parseLong(status.replaceFirst("(?s).*VmRSS:\\s*(\\d+).*", "$1"));
  }
}
