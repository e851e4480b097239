package io.pagewell.bench;

import static io.pagewell.BlockCache.PAGE_BYTES;
import static io.pagewell.bench.Bench.MIB;

import io.pagewell.BlockCache;
import io.pagewell.bench.Bench.Server;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;

/** Misses and write-back, beside what fio gets out of the same file. */
final class Devices {
  private static final int IN_FLIGHT = 32;

  /** Among so many busy threads, the JIT compiler gets little time. */
  private static final int WARM_UP_RUNS = 6;

  private static final long COLD_BYTES = 4096 * MIB;
  private static final long FLUSH_BYTES = 256 * MIB;
  private static final String COLD =
      "--rw=randread --bs=4k --iodepth=32 --size=4G --norandommap --time_based --runtime=2";

  private static final String THREADS =
      "--ioengine=psync --direct=1 --thread --numjobs=32 --group_reporting ";

  private Devices() {}

  /** The cache is a thousandth of the file, so next to nothing hits. */
  static void coldReads(Bench bench) throws Exception {
    Path image = bench.image("cold", COLD_BYTES);
    try (BlockCache cache =
        BlockCache.builder().capacityBytes(4 * MIB).readOnly(true).open(image)) {
      requireDirect(cache);
      for (int i = 0; i < WARM_UP_RUNS; i++) {
        missesPerSecond(cache);
      }
      double[] rates =
          Bench.inTurns(
              () -> missesPerSecond(cache),
              () -> bench.fio("--filename=" + image, "--ioengine=io_uring --direct=1 " + COLD),
              () -> bench.fio("--filename=" + image, THREADS + COLD.replace("--iodepth=32 ", "")));
      new Row("Cold random reads, 32 threads", "fio, io_uring", rates[0], rates[1], "/s")
          .atLeast(0.8);
      new Row("fio itself with 32 threads", "fio, io_uring", rates[2], rates[1], "/s").noTarget();
    }
    Server ours = bench.pagewell(image, "--cache", "4M", "--read-only");
    Object[] qemu = {"qemu-nbd", "-t", "-r", "-f", "raw", "--cache=none", "--socket", "SOCKET"};
    Server threads = bench.serve(qemu, image);
    Server ring = bench.serve(qemu, "--aio=io_uring", image);
    for (int i = 0; i < WARM_UP_RUNS; i++) {
      bench.fio(ours, COLD);
    }
    double[] rates =
        Bench.inTurns(
            () -> bench.fio(ours, COLD),
            () -> bench.fio(threads, COLD),
            () -> bench.fio(ring, COLD));
    String work = "NBD, cold random reads at depth 32";
    new Row(work, "qemu-nbd `--cache=none`", rates[0], rates[1], "/s").atLeast(1);
    new Row(work, "the same with `--aio=io_uring`", rates[0], rates[2], "/s").atLeast(1);
  }

  private static void requireDirect(BlockCache cache) throws Bench.Unavailable {
    if (!cache.stats().directIo()) {
      throw new Bench.Unavailable("this file system has no direct I/O");
    }
  }

  private static double missesPerSecond(BlockCache cache) throws Exception {
    long before = cache.stats().misses();
    long start = System.nanoTime();
    Callable<Object> reader =
        () -> {
          ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES);
          while (System.nanoTime() - start < 2e9) {
            cache.readPage(ThreadLocalRandom.current().nextLong(COLD_BYTES >> 12), page.clear());
          }
          return page;
        };
    ExecutorService threads = Executors.newFixedThreadPool(IN_FLIGHT);
    try {
      for (Future<Object> each : threads.invokeAll(Collections.nCopies(IN_FLIGHT, reader))) {
        each.get();
      }
    } finally {
      threads.shutdown();
    }
    return (cache.stats().misses() - before) * 1e9 / (System.nanoTime() - start);
  }

  static void flush(Bench bench) throws Exception {
    Path image = bench.image("flush", FLUSH_BYTES);
    String job = "--ioengine=io_uring --direct=1 --rw=write --bs=1M --iodepth=8 --end_fsync=1";
    flushedMibPerSecond(image);
    double[] rates =
        Bench.inTurns(
            () -> flushedMibPerSecond(image), () -> bench.fio("--filename=" + image, job));
    String work = "Flushing 256 MiB dirtied in random order";
    new Row(work, "fio, sequential direct writes", rates[0], rates[1], "MiB/s").atLeast(0.8);
  }

  private static double flushedMibPerSecond(Path image) throws Exception {
    List<Integer> pages =
        new ArrayList<>(IntStream.range(0, (int) (FLUSH_BYTES / PAGE_BYTES)).boxed().toList());
    Random random = new Random();
    Collections.shuffle(pages, random);
    byte[] content = new byte[PAGE_BYTES];
    random.nextBytes(content);
    try (BlockCache cache =
        BlockCache.builder()
            .capacityBytes(FLUSH_BYTES)
            .dirtyLimitBytes(4 * FLUSH_BYTES)
            .dirtyAge(Duration.ofHours(1))
            .open(image)) {
      requireDirect(cache);
      for (int page : pages) {
        cache.writePage(page, content);
      }
      if (cache.stats().dirtyPages() != pages.size()) {
        throw new IOException("some pages were written before the flush");
      }
      long start = System.nanoTime();
      cache.flush();
      return FLUSH_BYTES / MIB * 1e9 / (System.nanoTime() - start);
    }
  }
}
