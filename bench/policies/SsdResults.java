import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.report.Table;
import io.pagewell.internal.ssd.Admission;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The table on the SSD tier's admission in docs/results.md. */
final class SsdResults {
  private static final String RENUMBERED = "oltp.txt.gz";
  private static final List<String> TRACES =
      List.of(RENUMBERED, "P3.lis.zst", "P12.lis.zst", "cloudphysics.csv.xz");
  private static final int PAGE_BYTES = 4096;
  private static final double RAM_SHARE = 0.02;
  private static final double[] TIER_SHARES = {0.1, 0.25, 0.5};
  private static final int SEGMENTS = 64;

  /**
   * A way to run the tier.
   *
   * @param memory how many misses are remembered, in tiers; 0 admits a page at its first
   * @param moved the largest share of a reclaimed segment that moves forward
   */
  private record Rule(String name, boolean skipsStreams, double memory, double moved) {}

  private static final List<Rule> RULES =
      List.of(
          new Rule("Admit everything", false, 0, 0.75),
          new Rule("All but streams", true, 0, 0.75),
          new Rule("Second miss, streams too", false, 1, 0.75),
          new Rule("**Second miss, no streams**", true, 1, 0.75),
          new Rule("The same, remembering half as many", true, 0.5, 0.75),
          new Rule("The same, remembering twice as many", true, 2, 0.75),
          new Rule("The same, moving no hits forward", true, 1, 0));

  private SsdResults() {}

  /** The rows, with the heading first. */
  static List<List<String>> table(Path folder) throws IOException {
    double[][] hitRatios = new double[RULES.size()][TRACES.size()];
    double[][] megabytes = new double[RULES.size()][TRACES.size()];
    for (int t = 0; t < TRACES.size(); t++) {
      try (TraceReader reader = TraceReader.open(folder.resolve(TRACES.get(t)));
          PageTrace trace = PageTraceBuilder.read(reader, PAGE_BYTES);
          PageTrace misses = missesOf(trace)) {
        int[] numbers = pageNumbers(misses);
        // That trace numbers its pages by their first use, which would look like a stream.
        long spread = TRACES.get(t).equals(RENUMBERED) ? 1 << 20 : 1;
        long[] pages =
            LongStream.range(0, misses.pageNumbers())
                .map(n -> misses.page((int) n) * spread)
                .toArray();
        for (int r = 0; r < RULES.size(); r++) {
          for (double share : TIER_SHARES) {
            Ring ring = new Ring(RULES.get(r), (int) (share * trace.footprintPages()), pages);
            Arrays.stream(numbers).forEach(ring::access);
            hitRatios[r][t] += 100.0 * ring.hits / numbers.length / TIER_SHARES.length;
            megabytes[r][t] += ring.head / 256.0 / TIER_SHARES.length;
          }
        }
      }
    }
    List<List<String>> rows = new ArrayList<>();
    rows.add(Stream.concat(Stream.of("Rule"), TRACES.stream().map(Results::shortName)).toList());
    for (int r = 0; r < RULES.size(); r++) {
      List<String> row = new ArrayList<>(List.of(RULES.get(r).name));
      for (int t = 0; t < TRACES.size(); t++) {
        row.add(Table.decimal(hitRatios[r][t], 1) + "%, " + Math.round(megabytes[r][t]) + " MiB");
      }
      rows.add(row);
    }
    return rows;
  }

  /** As {@code simulate --first-level} has them. */
  private static PageTrace missesOf(PageTrace trace) throws IOException {
    try (PageTraceBuilder below = new PageTraceBuilder(PAGE_BYTES)) {
      new SimulatedCache(trace, "frd", (int) (RAM_SHARE * trace.footprintPages()))
          .passMissesTo(below);
      return below.build();
    }
  }

  private static int[] pageNumbers(PageTrace trace) {
    int[] numbers = new int[Math.toIntExact(trace.accesses())];
    SimulatedCache.Observer list =
        new SimulatedCache.Observer() {
          private int count;

          @Override
          public void onStep(int pageNumber, boolean wasResident) {
            numbers[count++] = pageNumber;
          }

          @Override
          public void onEviction(int pageNumber) {}
        };
    new SimulatedCache(trace, "fifo", 1).follow(numbers.length, list);
    return numbers;
  }

  /** The tier's log without its data and headers, behind the tier's own {@link Admission}. */
  private static final class Ring {
    private final Rule rule;
    private final long[] pages;
    private final Admission admission;
    private final int segmentSlots;
    private final int[] slots;
    private final BitSet held = new BitSet();
    private final BitSet hit = new BitSet();
    private long tail;
    long head;
    long hits;

    Ring(Rule rule, int capacityPages, long[] pages) throws IOException {
      this.rule = rule;
      this.pages = pages;
      segmentSlots = capacityPages / SEGMENTS;
      slots = new int[segmentSlots * SEGMENTS];
      int remembered = (int) (rule.memory * slots.length);
      admission = new Admission(remembered, new NativeMemory(Admission.tableBytes(remembered)));
    }

    void access(int number) {
      boolean stream = admission.isStream(pages[number], 1) && rule.skipsStreams;
      if (held.get(number)) {
        hits++;
        hit.set(number, hit.get(number) || !stream);
      } else if (!stream
          && (rule.memory == 0 || tail == 0 || admission.hasReturned(pages[number]))) {
        append(number);
        while (tail + slots.length - head < 2L * segmentSlots) {
          reclaim();
        }
      }
    }

    private void append(int number) {
      slots[(int) (head++ % slots.length)] = number;
      held.set(number);
      hit.clear(number);
    }

    private void reclaim() {
      int movesLeft = (int) (rule.moved * segmentSlots);
      for (long end = tail + segmentSlots; tail < end; tail++) {
        int number = slots[(int) (tail % slots.length)];
        held.clear(number);
        if (hit.get(number) && movesLeft-- > 0) {
          append(number);
        }
      }
    }
  }
}
