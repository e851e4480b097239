package io.pagewell.bench;

import static io.pagewell.BlockCache.PAGE_BYTES;
import static io.pagewell.bench.Bench.MIB;

import io.pagewell.BlockCache;
import io.pagewell.CachePool;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/** What a pool's files cost, when there are many or one of them hangs. */
public final class Pools {
  private static final int HIT_FILES = 1000;
  private static final int PAGES_EACH = 128;
  private static final int OPEN_FILES = 10_000;
  private static final int HITS_A_TURN = 100_000;

  private enum Job {
    HITS,
    OPEN,
    HUNG
  }

  private Pools() {}

  static void run(Bench bench) throws Exception {
    for (Job job : Turns.jobs(Job.values())) {
      switch (job) {
        case HITS -> hits(bench);
        case OPEN -> openFiles(bench);
        case HUNG -> HungNeighbour.run(bench);
      }
    }
  }

  private static Path sparse(Path file, long sizeBytes) throws IOException {
    try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
      open.setLength(sizeBytes);
    }
    return file;
  }

  /** The pages that are read, as runs of equal length. Several runs may lie in one file. */
  private record Runs(BlockCache[] files, long[] starts) {
    Runs() {
      this(new BlockCache[HIT_FILES], new long[HIT_FILES]);
    }

    void set(int run, BlockCache file, long startBytes) throws IOException {
      files[run] = file;
      starts[run] = startBytes;
      file.read(startBytes, ByteBuffer.allocate(PAGES_EACH * PAGE_BYTES));
    }

    double nanosPerHit(CachePool pool, SplittableRandom random) throws IOException {
      ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES);
      long misses = pool.stats().misses();
      long startNanos = System.nanoTime();
      for (int i = 0; i < HITS_A_TURN; i++) {
        int run = random.nextInt(HIT_FILES);
        files[run].read(starts[run] + random.nextLong(PAGES_EACH) * PAGE_BYTES, page.clear());
      }
      double nanos = (double) (System.nanoTime() - startNanos) / HITS_A_TURN;
      if (pool.stats().misses() != misses) {
        throw new IllegalStateException("a read missed");
      }
      return nanos;
    }
  }

  private static void hits(Bench bench) throws Exception {
    long runBytes = (long) PAGES_EACH * PAGE_BYTES;
    try (CachePool ofOne = BlockCache.builder().capacityBytes(512 * MIB).openPool();
        CachePool ofMany = BlockCache.builder().capacityBytes(512 * MIB).openPool()) {
      Path large = sparse(bench.folder.resolve("large"), HIT_FILES * runBytes);
      BlockCache only = BlockCache.builder().pool(ofOne).open(large);
      Runs inOne = new Runs();
      Runs inMany = new Runs();
      for (int i = 0; i < HIT_FILES; i++) {
        Path small = sparse(bench.folder.resolve("small" + i), runBytes);
        inOne.set(i, only, i * runBytes);
        inMany.set(i, BlockCache.builder().pool(ofMany).open(small), 0);
      }
      SplittableRandom random = new SplittableRandom(1);
      double[] nanos =
          Turns.medians(
              15 * Turns.ROUNDS,
              () -> inMany.nanosPerHit(ofMany, random),
              () -> inOne.nanosPerHit(ofOne, random));
      new Row("A read hit, at random over 1,000 files", "one file", nanos[0], nanos[1], "ns")
          .atMost(1.1);
    }
  }

  private static void openFiles(Bench bench) throws Exception {
    Path folder = Files.createDirectory(bench.folder.resolve("open"));
    for (int i = 0; i < OPEN_FILES; i++) {
      sparse(folder.resolve("" + i), 2 * PAGE_BYTES + 100);
    }
    double[] one = measure(bench, folder, 1);
    double[] many = measure(bench, folder, OPEN_FILES);
    new Row("Java threads with 10,000 files in use", "one file", many[0], one[0], "").atMost(1);
    new Row("The same, with the kernel's workers", "one file", many[1], one[1], "").noTarget();
    double bytesEach = (many[2] - one[2]) / (OPEN_FILES - 1);
    new Row("Heap for each of them", "8 KiB", bytesEach, 8192, "B").atMost(1);
    new Row("Opening and closing one more", "`FileChannel`", many[3], many[4], "ns").noTarget();
  }

  private static double[] measure(Bench bench, Path folder, int files) throws Exception {
    String figures = bench.output(Bench.java(List.of(), Pools.class, folder, files));
    return Stream.of(figures.strip().split("\n")).mapToDouble(Double::parseDouble).toArray();
  }

  /**
   * Uses this many of a folder's files. Prints the Java threads, those with the kernel's workers,
   * the live heap, and the nanoseconds that a further file takes with us and with the JDK.
   */
  public static void main(String[] args) throws IOException {
    try (CachePool pool = BlockCache.builder().capacityBytes(256 * MIB).openPool()) {
      List<BlockCache> files = new ArrayList<>();
      for (int i = 0; i < Integer.parseInt(args[1]); i++) {
        BlockCache file =
            BlockCache.builder().pool(pool).readAhead(true).open(Path.of(args[0], "" + i));
        files.add(file);
        file.readAsync(0, ByteBuffer.allocate(PAGE_BYTES)).join();
        file.writeAsync(2 * PAGE_BYTES, ByteBuffer.allocate(100)).join();
        file.flushAsync().join();
      }
      long threads = ManagementFactory.getThreadMXBean().getThreadCount();
      System.out.println(threads + "\n" + (threads + kernelWorkers()));
      System.gc();
      System.out.println(ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed());
      Path another = sparse(Path.of(args[0], "another"), PAGE_BYTES);
      System.out.println(
          nanosFor(() -> BlockCache.builder().pool(pool).readOnly(true).open(another).close()));
      System.out.println(
          nanosFor(() -> FileChannel.open(another, StandardOpenOption.READ).close()));
      for (BlockCache file : files) {
        file.abandon();
      }
    }
  }

  private static long kernelWorkers() throws IOException {
    long count = 0;
    try (Stream<Path> tasks = Files.list(Path.of("/proc/self/task"))) {
      for (Path task : tasks.toList()) {
        try {
          count += Files.readString(task.resolve("comm")).startsWith("iou-wrk") ? 1 : 0;
        } catch (IOException e) {
          // A thread may end between the listing and this.
          if (Files.exists(task)) {
            throw e;
          }
        }
      }
    }
    return count;
  }

  private interface Step {
    void run() throws IOException;
  }

  private static double nanosFor(Step step) throws IOException {
    int count = 10_000;
    long startNanos = System.nanoTime();
    for (int i = 0; i < count; i++) {
      step.run();
    }
    return (double) (System.nanoTime() - startNanos) / count;
  }
}
