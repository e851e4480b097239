import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.Simulator;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.report.Table;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.DoubleSummaryStatistics;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.PrimitiveIterator;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The tables on `auto` in docs/results.md, and the checks of what it promises. */
final class AutoResults {
  private static final List<String> SHOWN = List.of("auto", "frd", "lru");
  private static final List<String> SCORED =
      List.of(
          "oltp.txt.gz",
          "web07.txt.gz",
          "web12.txt.gz",
          "multi2.trace.gz",
          "sprite.trace.gz",
          "P3.lis.zst",
          "P12.lis.zst",
          "cloudphysics.csv.xz");
  private static final List<String> JOINED =
      Stream.concat(SCORED.stream(), Stream.of("loop.trace.gz")).toList();
  private static final int PAGE_BYTES = 4096;
  private static final int JOIN_PAGES = 800;

  private final Results out;
  private final Path folder;

  AutoResults(Results out, Path folder) {
    this.out = out;
    this.folder = folder;
  }

  void loops(Results.Runs all) {
    out.row("loops", Stream.of("Trace", "Pages", "`auto`'s hits / those of `lirs`"));
    for (String trace : List.of("cs.trace.gz", "loop.trace.gz")) {
      for (List<SimulationResult> pair : bySize(all.byTrace().get(trace))) {
        double ratio = (double) of(pair, "auto").hits() / of(pair, "lirs").hits();
        out.row("loops", Stream.of(Results.shortName(trace), pages(pair), Table.decimal(ratio, 2)));
        out.require(ratio >= 0.9, "auto has under 0.9 of the hits of lirs on " + trace);
      }
    }
  }

  void pairs(Results.Runs all) {
    header("pairs");
    List<double[]> rows = new ArrayList<>();
    all.byTrace()
        .forEach(
            (file, results) -> {
              String trace = Results.shortName(file);
              for (List<SimulationResult> pair : bySize(results)) {
                rows.add(pairRow("pairs", trace, pair));
                out.require(
                    share(of(pair, "auto")) >= share(of(pair, "lru")) - 0.01,
                    "auto is more than 0.01 below lru on " + trace + " at " + pages(pair));
              }
            });
    meanRow("pairs", "Score", rows);
    System.out.println("auto: the score is " + Table.decimal(all.score("auto"), 4));
    out.require(all.score("auto") >= 0.825, "auto scores less than 0.825");
  }

  /** Our own recordings, at a fortieth, a tenth and a third of their footprints. */
  void recordings(Path traces) throws IOException {
    header("recordings");
    List<double[]> rows = new ArrayList<>();
    try (Stream<Path> files = Files.list(traces)) {
      for (Path file : files.filter(f -> f.toString().endsWith(".pwt")).sorted().toList()) {
        int footprint;
        try (TraceReader reader = TraceReader.open(file);
            PageTrace trace = PageTraceBuilder.read(reader, PAGE_BYTES)) {
          footprint = (int) trace.footprintPages();
        }
        Simulator simulator =
            Simulator.builder()
                .policies(Policies.builtInNames().toArray(String[]::new))
                .cachePages(sizes(footprint))
                .build();
        try (TraceReader reader = TraceReader.open(file)) {
          for (List<SimulationResult> pair : bySize(simulator.run(reader).results())) {
            rows.add(pairRow("recordings", Results.shortName(file.getFileName().toString()), pair));
          }
        }
      }
    }
    double mean = meanRow("recordings", "Mean", rows)[0];
    out.require(mean >= 0.81, "auto has a mean of less than 0.81 on the recordings");
  }

  /** The start of each public trace, at the same shares of its footprint as the recordings. */
  void shortRuns() throws IOException {
    out.row(
        "short",
        Stream.of("Accesses", "`auto`", "`frd`", "`auto` is ahead on", "Least lead", "Greatest"));
    for (int accesses : new int[] {5_000, 20_000, 80_000}) {
      List<double[]> rows = new ArrayList<>();
      for (String file : SCORED) {
        long[] pages = firstPages(folder.resolve(file), accesses);
        int footprint = (int) LongStream.of(pages).distinct().count();
        Simulator.Builder builder = Simulator.builder().policies("auto", "frd");
        Simulator simulator = builder.cachePages(sizes(footprint)).build();
        for (List<SimulationResult> pair : bySize(simulator.run(reader(pages)).results())) {
          requireNearFrd("the start of " + file, pair);
          rows.add(new double[] {share(of(pair, "auto")), share(of(pair, "frd"))});
        }
      }
      DoubleSummaryStatistics leads =
          rows.stream().mapToDouble(row -> row[0] - row[1]).summaryStatistics();
      out.row(
          "short",
          Stream.of(
              String.format(Locale.ROOT, "%,d", accesses),
              Results.share(mean(rows, 0)),
              Results.share(mean(rows, 1)),
              rows.stream().filter(row -> row[0] > row[1]).count() + " of " + rows.size(),
              signed(leads.getMin()),
              signed(leads.getMax())));
    }
  }

  private static int[] sizes(int footprint) {
    return new int[] {footprint / 40, footprint / 10, footprint / 3};
  }

  private static TraceReader reader(long[] pages) {
    PrimitiveIterator.OfLong rest = LongStream.of(pages).iterator();
    return () -> rest.hasNext() ? TraceEvent.ofPage(Operation.READ, rest.nextLong()) : null;
  }

  private void requireNearFrd(String trace, List<SimulationResult> pair) {
    out.require(
        100 * of(pair, "auto").hits() >= 95 * of(pair, "frd").hits(),
        "auto has under 95% of the hits of frd on " + trace + " at " + pages(pair));
  }

  /** Each trace after each other, against the same trace from a cold start. */
  void changes() throws IOException {
    Map<String, long[]> traces = new LinkedHashMap<>();
    for (String file : JOINED) {
      traces.put(Results.shortName(file), firstPages(folder.resolve(file), 100 * JOIN_PAGES));
    }
    out.row(
        "changes",
        Stream.of("Policy", "Pages", "Changes that cost at most 2 points", "Worst, in points"));
    for (String policy : List.of("auto", "frd")) {
      changeRow(policy, "All new", 1L << 40, traces);
      changeRow(policy, "Numbers shared", 0, traces);
    }
  }

  private void changeRow(String policy, String label, long offset, Map<String, long[]> traces)
      throws IOException {
    List<Map.Entry<String, Double>> leads = new ArrayList<>();
    for (String after : traces.keySet()) {
      long[] second =
          LongStream.of(traces.get(after)).limit(30 * JOIN_PAGES).map(p -> p + offset).toArray();
      double fresh = latePercent(policy, new long[0], second);
      for (String before : traces.keySet()) {
        if (!before.equals(after)) {
          double lead = latePercent(policy, traces.get(before), second) - fresh;
          leads.add(Map.entry(before + " then " + after, lead));
        }
      }
    }
    long within = leads.stream().filter(lead -> lead.getValue() >= -2).count();
    Map.Entry<String, Double> worst =
        leads.stream().min(Map.Entry.comparingByValue()).orElseThrow();
    out.row(
        "changes",
        Stream.of(
            Results.code(policy),
            label,
            within + " of " + leads.size(),
            Table.decimal(worst.getValue(), 1) + ", " + worst.getKey()));
    if (policy.equals("auto") && offset != 0) {
      out.require(within == leads.size(), "auto is slow to recover on " + worst.getKey());
    }
  }

  /** The hit ratio from 20 capacities into the second part to its end. */
  private static double latePercent(String policy, long[] first, long[] second) throws IOException {
    try (PageTraceBuilder builder = new PageTraceBuilder(PAGE_BYTES)) {
      for (long page : LongStream.concat(LongStream.of(first), LongStream.of(second)).toArray()) {
        builder.add(TraceEvent.ofPage(Operation.READ, page));
      }
      try (PageTrace trace = builder.build()) {
        SimulatedCache cache = new SimulatedCache(trace, policy, JOIN_PAGES);
        cache.advance(first.length + 20L * JOIN_PAGES);
        long before = cache.tally().hits();
        return 100.0 * (cache.run().hits() - before) / (second.length - 20L * JOIN_PAGES);
      }
    }
  }

  private static long[] firstPages(Path file, int count) throws IOException {
    List<Long> pages = new ArrayList<>();
    try (TraceReader reader = TraceReader.open(file)) {
      for (TraceEvent e = reader.next(); e != null && pages.size() < count; e = reader.next()) {
        if (e.hasPageId()) {
          pages.add(e.pageId());
        } else {
          long last = (e.offsetBytes() + e.lengthBytes() - 1) / PAGE_BYTES;
          LongStream.rangeClosed(e.offsetBytes() / PAGE_BYTES, last).forEach(pages::add);
        }
      }
    }
    return pages.stream().limit(count).mapToLong(page -> page).toArray();
  }

  private void header(String table) {
    out.row(
        table,
        Stream.concat(Stream.of("Trace", "Pages"), SHOWN.stream().map(Results::code)),
        Stream.of("Best published", "Which", "Lead over `frd`", "Over the best"));
  }

  /** Returns the shares of the policies shown, and then that of the best published one. */
  private double[] pairRow(String table, String trace, List<SimulationResult> pair) {
    requireNearFrd(trace, pair);
    SimulationResult best =
        pair.stream()
            .filter(result -> !List.of("auto", "frd-adaptive", "opt").contains(result.policy()))
            .max(Comparator.comparingLong(SimulationResult::hits))
            .orElseThrow();
    double[] shares =
        Stream.concat(SHOWN.stream().map(policy -> of(pair, policy)), Stream.of(best))
            .mapToDouble(AutoResults::share)
            .toArray();
    sharesRow(table, trace, pages(pair), shares, Results.code(best.policy()));
    return shares;
  }

  private double[] meanRow(String table, String label, List<double[]> rows) {
    double[] means =
        IntStream.rangeClosed(0, SHOWN.size()).mapToDouble(i -> mean(rows, i)).toArray();
    sharesRow(table, "**" + label + "**", "", means, "");
    return means;
  }

  private static double mean(List<double[]> rows, int column) {
    return rows.stream().mapToDouble(row -> row[column]).average().orElseThrow();
  }

  private void sharesRow(String table, String label, String pages, double[] shares, String best) {
    List<String> cells = new ArrayList<>(List.of(label, pages));
    for (double share : shares) {
      cells.add(Results.share(share));
    }
    double overBest = shares[0] - shares[shares.length - 1];
    cells.addAll(List.of(best, signed(shares[0] - shares[1]), signed(overBest)));
    out.row(table, cells.stream());
  }

  private static String signed(double lead) {
    return (lead < -0.0005 ? "-" : "+") + Results.share(Math.abs(lead));
  }

  private static List<List<SimulationResult>> bySize(List<SimulationResult> results) {
    return results.stream()
        .map(SimulationResult::cachePages)
        .distinct()
        .sorted()
        .map(pages -> results.stream().filter(result -> result.cachePages() == pages).toList())
        .toList();
  }

  private static SimulationResult of(List<SimulationResult> pair, String policy) {
    return pair.stream().filter(result -> result.policy().equals(policy)).findAny().orElseThrow();
  }

  private static double share(SimulationResult result) {
    return (double) result.hits() / result.optHits();
  }

  private static String pages(List<SimulationResult> pair) {
    return String.format(Locale.ROOT, "%,d", pair.get(0).cachePages());
  }
}
