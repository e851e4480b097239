package io.pagewell.bench;

import static io.pagewell.BlockCache.PAGE_BYTES;
import static io.pagewell.bench.Bench.MIB;
import static io.pagewell.bench.Bench.TIB;

import io.pagewell.BlockCache;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Whether a small operation costs more in a large cache, which holds more pages elsewhere. */
public final class Costs implements AutoCloseable {
  private static final long SMALL_BYTES = 1024 * MIB;
  private static final long LARGE_BYTES = Turns.setting("CACHE_MIB", 65536) * MIB;

  /** The part of each cache that is filled, so that the large one fits an ordinary machine. */
  private static final int FILLED_DIVISOR = 16;

  private static final int RUN_BYTES = 4 * PAGE_BYTES;

  /** The second of the store's three TiB is never cached; the pages lie on both sides of it. */
  private static final long GAP_START = TIB;

  private enum Job {
    FLUSH("A one-page write and flush"),
    STATUS("Block status of an uncached GiB"),
    TRIM("A trim of an uncached TiB");

    final String work;

    Job(String work) {
      this.work = work;
    }
  }

  private final BlockCache cache;
  private final long runs;
  private final ByteBuffer buffer = ByteBuffer.allocateDirect(RUN_BYTES);

  static void run(Bench bench) throws Exception {
    // A wrong JOBS is reported here, where it makes a row and not a stack trace.
    Turns.jobs(Job.values());
    List<String> options = List.of("-Dpagewell.memoryBytes=" + 4 * (LARGE_BYTES + SMALL_BYTES));
    System.out.print(bench.output(Bench.java(options, Costs.class)));
  }

  public static void main(String[] args) throws Exception {
    try (Costs large = new Costs(LARGE_BYTES);
        Costs small = new Costs(SMALL_BYTES)) {
      for (Job job : Turns.jobs(Job.values())) {
        large.prepare(job);
        small.prepare(job);
        System.err.println(Turns.name(job) + ", ns: the large cache, then the small");
        double[] nanos = Turns.medians(() -> large.meanNanos(job), () -> small.meanNanos(job));
        String work = job.work + ", in a cache of " + Row.size(LARGE_BYTES);
        new Row(work, "in " + Row.size(SMALL_BYTES), nanos[0], nanos[1], "ns").atMost(2);
      }
    }
  }

  private Costs(long capacityBytes) throws IOException {
    cache =
        BlockCache.builder()
            .capacityBytes(capacityBytes)
            .dirtyAge(Duration.ofDays(1))
            .open(new Blank(3 * TIB));
    Stalls.requireCapacity(cache, capacityBytes);
    runs = capacityBytes / FILLED_DIVISOR / RUN_BYTES;
    for (long run = 0; run < runs; run++) {
      cache.read(offsetOf(run), buffer.clear());
    }
  }

  private long offsetOf(long run) {
    return run % 2 * 2 * TIB + run * (TIB / runs / RUN_BYTES * RUN_BYTES);
  }

  /** Dirties a page of each run, unless the job would flush them; then warms the job up. */
  private void prepare(Job job) throws IOException {
    for (long run = 0; run < dirtyPages(job); run++) {
      cache.write(offsetOf(run), buffer.clear().limit(PAGE_BYTES));
    }
    meanNanos(job);
  }

  private long dirtyPages(Job job) {
    return job == Job.FLUSH ? 0 : runs;
  }

  private double meanNanos(Job job) throws IOException {
    long start = System.nanoTime();
    long calls = 0;
    long elapsedNanos;
    do {
      once(job);
      calls++;
      elapsedNanos = System.nanoTime() - start;
    } while (elapsedNanos < TimeUnit.SECONDS.toNanos(Turns.SECONDS));
    if (cache.stats().dirtyPages() != dirtyPages(job)) {
      throw new IOException("expected " + dirtyPages(job) + " dirty pages: " + cache.stats());
    }
    return (double) elapsedNanos / calls;
  }

  private void once(Job job) throws IOException {
    switch (job) {
      case FLUSH -> {
        cache.write(offsetOf(runs / 2), buffer.clear().limit(PAGE_BYTES));
        cache.flush();
      }
      case STATUS -> {
        if (!cache.extents(GAP_START, 1024 * MIB, 16).get(0).hole()) {
          throw new IOException("block status calls a hole data");
        }
      }
      case TRIM -> cache.trim(GAP_START, TIB);
    }
  }

  @Override
  public void close() throws IOException {
    cache.close();
  }
}
