package io.pagewell.testing;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import java.util.stream.LongStream;

/** Seeded traces for tests of policies. */
public final class Workloads {
  public static final int PAGE_BYTES = 4096;

  private Workloads() {}

  /** No request of {@link #mixed} reaches beyond this page. */
  public static int spanPages(int capacityPages) {
    return 8 * capacityPages + 24;
  }

  /**
   * Reads and writes in phases: a skewed hot set that moves, loops, scans and bursts. With {@code
   * trims}, some pages and now and then most of the cache are removed.
   */
  public static List<TraceEvent> mixed(long seed, int capacityPages, int count, boolean trims) {
    Random random = new Random(seed);
    int span = spanPages(capacityPages);
    List<TraceEvent> events = new ArrayList<>();
    int base = 0;
    while (events.size() < count) {
      base = random.nextInt(3) == 0 ? random.nextInt(span) : base;
      int width = 1 + random.nextInt(3 * capacityPages + 2);
      int shape = random.nextInt(4);
      for (int left = random.nextInt(4 * capacityPages + 20); left >= 0; left--) {
        double skewed = Math.pow(random.nextDouble(), shape) * width;
        long page = (base + (shape == 0 ? left % width : (int) skewed)) % span;
        Operation operation = random.nextInt(4) == 0 ? Operation.WRITE : Operation.READ;
        long pages = 1;
        if (trims && random.nextInt(25) == 0) {
          operation = Operation.TRIM;
          pages = 1 + random.nextInt(random.nextInt(capacityPages + 9) == 0 ? span : 2);
        }
        pages = Math.min(pages, span - page);
        events.add(TraceEvent.of(operation, page * PAGE_BYTES, pages * PAGE_BYTES));
      }
    }
    return events;
  }

  public static List<TraceEvent> reads(long... pages) {
    return LongStream.of(pages).mapToObj(page -> TraceEvent.ofPage(Operation.READ, page)).toList();
  }

  public static TraceReader reader(List<TraceEvent> events) {
    Iterator<TraceEvent> rest = events.iterator();
    return () -> rest.hasNext() ? rest.next() : null;
  }
}
