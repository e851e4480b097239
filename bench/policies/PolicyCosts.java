import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.report.Table;
import io.pagewell.policy.ReplacementPolicy;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.io.PrintWriter;
import java.lang.management.ManagementFactory;
import java.lang.ref.Reference;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What each policy costs in memory and time. */
public final class PolicyCosts {
  private static final int LARGE_PAGES = 1 << 18;
  private static final int SMALL_PAGES = 2000;
  private static final int ACCESSES = 1_000_000;
  private static final int ROUNDS = 9;

  private PolicyCosts() {}

  public static void main(String[] args) throws IOException {
    autoBesideFrd(Stream.of(args).map(Path::of).toList());
    System.out.println();
    everyPolicy();
  }

  private static void everyPolicy() throws IOException {
    Table table =
        new Table(
            "policy",
            "bytes a page",
            "ns a hit at 262,144",
            "ns an access at 2,000",
            "at 20,000",
            "growth");
    try (PageTrace small = skewed(SMALL_PAGES);
        PageTrace large = skewed(10 * SMALL_PAGES)) {
      int[] slots = new SplittableRandom(1).ints(ACCESSES, 0, LARGE_PAGES).toArray();
      for (String name : Policies.builtInNames()) {
        double bytes = bytesPerPage(name);
        double hit = nanosPerHit(name, slots);
        double[] nanos =
            inTurns(
                () -> new SimulatedCache(small, name, SMALL_PAGES).run(),
                () -> new SimulatedCache(large, name, 10 * SMALL_PAGES).run());
        double atSmall = nanos[0] / ACCESSES;
        double atLarge = nanos[1] / ACCESSES;
        table.row(
            name,
            Table.decimal(bytes, 0),
            Table.decimal(hit, 0),
            Table.decimal(atSmall, 0),
            Table.decimal(atLarge, 0),
            Table.decimal(atLarge / atSmall, 2));
      }
    }
    table.print(new PrintWriter(System.out));
  }

  private static void autoBesideFrd(List<Path> files) throws IOException {
    Table table = new Table("trace", "pages", "frd, ns", "auto, ns", "auto's speed / frd's");
    for (int pages : new int[] {200, SMALL_PAGES, 10 * SMALL_PAGES}) {
      try (PageTrace trace = skewed(pages)) {
        race("skewed", trace, pages, table);
      }
    }
    for (Path file : files) {
      try (TraceReader reader = TraceReader.open(file);
          PageTrace trace = PageTraceBuilder.read(reader, 4096)) {
        for (int divisor : new int[] {100, 25, 5}) {
          int pages = (int) Math.max(1, trace.footprintPages() / divisor);
          race(file.getFileName().toString(), trace, pages, table);
        }
      }
    }
    table.print(new PrintWriter(System.out));
  }

  private static void race(String name, PageTrace trace, int pages, Table table) {
    double[] nanos =
        inTurns(
            () -> new SimulatedCache(trace, "frd", pages).run(),
            () -> new SimulatedCache(trace, "auto", pages).run());
    table.row(
        name,
        Integer.toString(pages),
        Table.decimal(nanos[0] / trace.accesses(), 0),
        Table.decimal(nanos[1] / trace.accesses(), 0),
        Table.decimal(nanos[0] / nanos[1], 2));
  }

  /** The median time of each. They take turns, so that a busy machine slows both. */
  private static double[] inTurns(Runnable one, Runnable other) {
    double[][] nanos = new double[2][ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
      nanos[0][round] = time(one);
      nanos[1][round] = time(other);
    }
    return new double[] {median(nanos[0]), median(nanos[1])};
  }

  private static double bytesPerPage(String name) {
    long before = usedBytes();
    ReplacementPolicy policy = withFullHistory(name);
    long after = usedBytes();
    Reference.reachabilityFence(policy);
    return (double) (after - before) / LARGE_PAGES;
  }

  private static double nanosPerHit(String name, int[] slots) {
    ReplacementPolicy policy = withFullHistory(name);
    return nanos(() -> IntStream.of(slots).forEach(policy::onHit));
  }

  /** Hits on most of the cache, so that ARC and CAR keep ghosts too, and then a long scan. */
  private static ReplacementPolicy withFullHistory(String name) {
    ReplacementPolicy policy = Policies.create(name, LARGE_PAGES);
    for (int page = 0; page < 8 * LARGE_PAGES; page++) {
      int slot = policy.onMiss(page, page < LARGE_PAGES ? page : ReplacementPolicy.NONE);
      if (page < LARGE_PAGES * 3 / 4) {
        policy.onHit(slot);
      }
    }
    return policy;
  }

  /** Pages from ten times the capacity, the first of them far more often than the last. */
  private static PageTrace skewed(int capacityPages) throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    try (PageTraceBuilder builder = new PageTraceBuilder(4096)) {
      for (int i = 0; i < ACCESSES; i++) {
        long page = (long) (10 * capacityPages * Math.pow(random.nextDouble(), 4));
        builder.add(TraceEvent.ofPage(Operation.READ, page));
      }
      return builder.build();
    }
  }

  /** The median processor time for an access. */
  private static double nanos(Runnable work) {
    return median(IntStream.range(0, ROUNDS).mapToDouble(round -> time(work)).toArray()) / ACCESSES;
  }

  private static double time(Runnable work) {
    long start = ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime();
    work.run();
    return ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime() - start;
  }

  private static double median(double[] values) {
    return Arrays.stream(values).sorted().toArray()[values.length / 2];
  }

  private static long usedBytes() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }
}
