package io.pagewell.bench;

import io.pagewell.BlockCache;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** How long a large cache takes to open in a new JVM, and the memory that it needs when full. */
public final class Footprint {
  private static final long MIB = 1 << 20;
  private static final long CAPACITY = 8192 * MIB;

  private Footprint() {}

  static void run(Bench bench) throws Exception {
    String[] figures = bench.output(Bench.java(List.of(), Footprint.class)).strip().split(" ");
    double beyond = (Double.parseDouble(figures[1]) - CAPACITY) / MIB;
    new Row("The process's memory beyond the pages", "the capacity", beyond, CAPACITY / MIB, "MiB")
        .atMost(0.04);
    new Row("Opening that cache in a new JVM", "a second", Double.parseDouble(figures[0]), 1, "s")
        .atMost(1);
  }

  public static void main(String[] args) throws IOException {
    long start = System.nanoTime();
    try (BlockCache cache =
        BlockCache.builder().capacityBytes(CAPACITY).policy("frd").open(new Blank(1L << 50))) {
      double seconds = (System.nanoTime() - start) / 1e9;
      // A scan fills the cache, and then the history of twice as many pages.
      ByteBuffer buffer = ByteBuffer.allocateDirect(1 << 20);
      for (long offset = 0; offset < 4 * CAPACITY; offset += buffer.capacity()) {
        cache.read(offset, buffer.clear());
      }
      String status = Files.readString(Path.of("/proc/self/status"));
      long residentKib = Long.parseLong(status.replaceFirst("(?s).*VmRSS:\\s*(\\d+).*", "$1"));
      System.out.println(seconds + " " + residentKib * 1024);
    }
  }
}
