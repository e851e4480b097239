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
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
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
        missesPerSecond(cache, Devices::readOnThreads);
        missesPerSecond(cache, i % 2 == 0 ? Devices::readInChains : Devices::readFromOneThread);
      }
      double[] rates =
          Turns.medians(
              () -> missesPerSecond(cache, Devices::readInChains),
              () -> bench.fio("--filename=" + image, "--ioengine=io_uring --direct=1 " + COLD),
              () -> missesPerSecond(cache, Devices::readFromOneThread),
              () -> missesPerSecond(cache, Devices::readOnThreads),
              () -> bench.fio("--filename=" + image, THREADS + COLD.replace("--iodepth=32 ", "")));
      String fio = "fio, io_uring";
      new Row("Cold random reads, 32 chains of `readAsync`", fio, rates[0], rates[1], "/s")
          .atLeast(0.8);
      new Row("The same, each end handed to one thread", fio, rates[2], rates[1], "/s").noTarget();
      new Row("The same with `read` on 32 threads", fio, rates[3], rates[1], "/s").noTarget();
      new Row("fio itself with 32 threads", fio, rates[4], rates[1], "/s").noTarget();
    }
    Server ours = bench.pagewell(image, "--cache", "4M", "--read-only");
    Server threads = Peers.qemu(bench, image, "--read-only", "--cache=none");
    Server ring = Peers.qemu(bench, image, "--read-only", "--cache=none", "--aio=io_uring");
    for (int i = 0; i < WARM_UP_RUNS; i++) {
      bench.fio(ours, COLD);
    }
    double[] rates =
        Turns.medians(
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

  private interface Load {
    void runUntil(BlockCache cache, long endNanos) throws Exception;
  }

  private static double missesPerSecond(BlockCache cache, Load load) throws Exception {
    long before = cache.stats().misses();
    long start = System.nanoTime();
    load.runUntil(cache, start + TimeUnit.SECONDS.toNanos(2));
    return (cache.stats().misses() - before) * 1e9 / (System.nanoTime() - start);
  }

  private static long anyOffset() {
    return ThreadLocalRandom.current().nextLong(COLD_BYTES / PAGE_BYTES) * PAGE_BYTES;
  }

  /** Each read that ends starts the next. */
  private static void readInChains(BlockCache cache, long endNanos) {
    CompletableFuture<?>[] chains = new CompletableFuture<?>[IN_FLIGHT];
    for (int i = 0; i < IN_FLIGHT; i++) {
      chains[i] = new CompletableFuture<>();
      readOn(cache, ByteBuffer.allocateDirect(PAGE_BYTES), endNanos, chains[i]);
    }
    CompletableFuture.allOf(chains).join();
  }

  private static void readOn(
      BlockCache cache, ByteBuffer page, long endNanos, CompletableFuture<?> chain) {
    cache
        .readAsync(anyOffset(), page.clear())
        .whenComplete(
            (nothing, failure) -> {
              if (failure != null) {
                chain.completeExceptionally(failure);
              } else if (System.nanoTime() < endNanos) {
                readOn(cache, page, endNanos, chain);
              } else {
                chain.complete(null);
              }
            });
  }

  /** One thread of the caller's takes each read's end, and starts the next. */
  private static void readFromOneThread(BlockCache cache, long endNanos) throws Exception {
    BlockingQueue<CompletableFuture<ByteBuffer>> ended = new LinkedBlockingQueue<>();
    for (int i = 0; i < IN_FLIGHT; i++) {
      ended.add(CompletableFuture.completedFuture(ByteBuffer.allocateDirect(PAGE_BYTES)));
    }
    while (System.nanoTime() < endNanos) {
      ByteBuffer page = ended.take().get();
      CompletableFuture<ByteBuffer> read =
          cache.readAsync(anyOffset(), page.clear()).thenApply(nothing -> page);
      read.whenComplete((result, failure) -> ended.add(read));
    }
    for (int i = 0; i < IN_FLIGHT; i++) {
      ended.take().get();
    }
  }

  private static void readOnThreads(BlockCache cache, long endNanos) throws Exception {
    Callable<Object> reader =
        () -> {
          ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES);
          while (System.nanoTime() < endNanos) {
            cache.read(anyOffset(), page.clear());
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
  }

  static void flush(Bench bench) throws Exception {
    Path image = bench.image("flush", FLUSH_BYTES);
    String job = "--ioengine=io_uring --direct=1 --rw=write --bs=1M --iodepth=8 --end_fsync=1";
    flushedMibPerSecond(image);
    double[] rates =
        Turns.medians(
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
