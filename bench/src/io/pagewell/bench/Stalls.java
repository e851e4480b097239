package io.pagewell.bench;

import static io.pagewell.BlockCache.PAGE_BYTES;
import static io.pagewell.bench.Bench.MIB;
import static io.pagewell.bench.Bench.TIB;

import io.pagewell.BlockCache;
import io.pagewell.CacheStats;
import java.io.IOException;
import java.lang.management.GarbageCollectorMXBean;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.stream.LongStream;

/** The longest hit of one thread, while another gives a full cache a long job. */
public final class Stalls {
  private static final long CAPACITY_MIB = Turns.setting("CACHE_MIB", 8192);
  private static final long CAPACITY_BYTES = CAPACITY_MIB * MIB;
  private static final long TRIM_BYTES = 16 * TIB;
  private static final double ALLOWED_MILLIS = 10;
  private static final int WARM_UP_MILLIS = 1000;

  /** A job may leave some of its work for after its return. */
  private static final int AFTERMATH_MILLIS = 300;

  private static final GarbageCollectorMXBean[] COLLECTORS =
      ManagementFactory.getGarbageCollectorMXBeans().toArray(GarbageCollectorMXBean[]::new);

  private interface Action {
    void run(BlockCache cache) throws Exception;
  }

  private enum Job {
    IDLE("does nothing else", cache -> Thread.sleep(1000L * Turns.SECONDS)),
    POLICY("changes policy", cache -> cache.setPolicy("arc")),
    SHRINK("shrinks by half", cache -> resize(cache, CAPACITY_BYTES / 2)),
    GROW("grows by half", cache -> resize(cache, CAPACITY_BYTES * 3 / 2)),
    TRIM("trims 16 TiB", cache -> cache.trim(TRIM_BYTES, TRIM_BYTES));

    final String work;
    final Action action;

    Job(String work, Action action) {
      this.work = work;
      this.action = action;
    }
  }

  private Stalls() {}

  static void run(Bench bench) throws Exception {
    // A wrong JOBS is reported here, where it makes a row and not a stack trace.
    Turns.jobs(Job.values());
    System.out.print(bench.output(Bench.java(List.of(), Stalls.class)));
  }

  public static void main(String[] args) throws Exception {
    for (Job job : Turns.jobs(Job.values())) {
      System.err.println(Turns.name(job) + ", the longest hit in ms");
      double millis = Turns.medians(() -> longestHitMillis(job))[0];
      String work = "The longest hit while a full cache of " + Row.size(CAPACITY_BYTES) + " ";
      Row row = new Row(work + job.work, "what is allowed", millis, ALLOWED_MILLIS, "ms");
      if (job == Job.IDLE) {
        row.noTarget();
      } else {
        row.atMost(1);
      }
    }
  }

  private static void resize(BlockCache cache, long bytes) throws IOException {
    cache.resize(bytes);
    requireCapacity(cache, bytes);
  }

  /** A cache that does not fit the machine is made smaller, which would flatter the figure. */
  static void requireCapacity(BlockCache cache, long bytes) throws IOException {
    if (cache.stats().capacityPages() != bytes / PAGE_BYTES) {
      throw new IOException("a cache of " + Row.size(bytes) + " does not fit; lower CACHE_MIB");
    }
  }

  private static double longestHitMillis(Job job) throws Exception {
    try (BlockCache cache =
        BlockCache.builder().capacityBytes(CAPACITY_BYTES).open(new Blank(2 * TRIM_BYTES))) {
      requireCapacity(cache, CAPACITY_BYTES);
      long[] hot = fill(cache);
      CacheStats before = cache.stats();
      if (before.residentPages() != before.capacityPages()) {
        throw new IOException("the cache is not full: " + before);
      }
      hitDuring(cache, hot, unused -> Thread.sleep(WARM_UP_MILLIS));
      double millis = hitDuring(cache, hot, unused -> runAndLog(job, cache));
      if (cache.stats().misses() != before.misses()) {
        throw new IOException("not every access hit: " + cache.stats());
      }
      return millis;
    }
  }

  private static void runAndLog(Job job, BlockCache cache) throws Exception {
    long start = System.nanoTime();
    job.action.run(cache);
    long millis = (System.nanoTime() - start) / 1_000_000;
    long resident = cache.stats().residentPages();
    System.err.printf("    the job took %,d ms and left %,d pages%n", millis, resident);
    Thread.sleep(AFTERMATH_MILLIS);
  }

  /**
   * Loads runs of 1 MiB, spread evenly and in turn below and inside the range to be trimmed.
   *
   * @return the offsets to hit: one in each run below that range, so that they lie in all parts of
   *     the cache's memory and a shrink has to move some
   */
  private static long[] fill(BlockCache cache) throws IOException {
    long strideBytes = TRIM_BYTES / CAPACITY_MIB / MIB * MIB;
    ByteBuffer run = ByteBuffer.allocateDirect((int) MIB);
    for (long i = 0; i < CAPACITY_MIB; i++) {
      cache.read(i % 2 * TRIM_BYTES + i * strideBytes, run.clear());
    }
    return LongStream.range(0, CAPACITY_MIB / 2).map(i -> 2 * i * strideBytes).toArray();
  }

  /** The longest hit in milliseconds, less the GC pauses that fell into it. */
  private static double hitDuring(BlockCache cache, long[] hot, Action action) throws Exception {
    FutureTask<Object> task =
        new FutureTask<>(
            () -> {
              action.run(cache);
              return cache;
            });
    ByteBuffer page = ByteBuffer.allocateDirect(PAGE_BYTES);
    double longestMillis = 0;
    new Thread(task, "long job").start();
    for (int i = 0; !task.isDone(); i = (i + 1) % hot.length) {
      long pausedBefore = pausedMillis();
      long start = System.nanoTime();
      cache.read(hot[i], page.clear());
      double millis = (System.nanoTime() - start) / 1e6;
      if (millis > longestMillis) {
        longestMillis = Math.max(longestMillis, millis - (pausedMillis() - pausedBefore));
      }
    }
    task.get();
    return longestMillis;
  }

  private static long pausedMillis() {
    long millis = 0;
    for (GarbageCollectorMXBean collector : COLLECTORS) {
      millis += collector.getCollectionTime();
    }
    return millis;
  }
}
