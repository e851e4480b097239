import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.Simulator;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.report.Table;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Runs the experiments of docs/results.md, and rewrites each table between its two markers. */
public final class Results {
  private static final String FRD_AS_PUBLISHED = "frd:history=unbounded";
  private static final String LIRS_AS_PUBLISHED = "lirs:history=unbounded";

  /** The results of an experiment, by trace. */
  record Runs(Map<String, List<SimulationResult>> byTrace) {
    List<SimulationResult> of(String policy) {
      return byTrace.values().stream()
          .flatMap(List::stream)
          .filter(result -> result.policy().equals(policy))
          .toList();
    }

    double score(String policy) {
      return SimulationResult.meanShareOfOpt(of(policy), policy).orElseThrow();
    }

    double score(String policy, String trace) {
      return SimulationResult.meanShareOfOpt(byTrace.get(trace), policy).orElseThrow();
    }
  }

  private final Path folder;
  private final List<String[]> expected;
  private final List<String> failures = new ArrayList<>();
  private final Map<String, List<List<String>>> tables = new LinkedHashMap<>();

  /** The pairs of trace and size that make up the score. */
  private final Map<String, int[]> scored;

  private Results(Path folder) throws IOException {
    this.folder = folder;
    expected =
        Files.readAllLines(folder.resolve("expected.tsv")).stream()
            .skip(1)
            .map(line -> line.split("\t"))
            .toList();
    scored = expectedSizes();
    scored.keySet().removeAll(List.of("cs.trace.gz", "loop.trace.gz"));
  }

  public static void main(String[] args) throws IOException {
    Results results = new Results(Path.of(args[0]));
    results.tableThree();
    Runs all = results.everyPolicy();
    AutoResults auto = new AutoResults(results, Path.of(args[0]));
    auto.loops(all);
    all.byTrace.keySet().retainAll(results.scored.keySet());
    auto.pairs(all);
    auto.recordings(Path.of(args[2]));
    auto.shortRuns();
    auto.changes();
    results.scores(all);
    results.filter();
    results.split(all);
    results.awrp(all);
    results.ssarc();
    results.secondLevel();
    SsdResults.table(Path.of(args[0])).forEach(row -> results.row("ssd", row.stream()));
    results.rewrite(Path.of(args[1]));
    results.failures.forEach(System.err::println);
    System.exit(results.failures.isEmpty() ? 0 : 1);
  }

  private void tableThree() throws IOException {
    List<String> policies = List.of("lru", "arc", LIRS_AS_PUBLISHED, FRD_AS_PUBLISHED);
    Map<String, int[]> sizes = new LinkedHashMap<>();
    sizes.put("oltp.txt.gz", IntStream.range(8, 15).map(power -> 1 << power).toArray());
    sizes.put("web12.txt.gz", IntStream.range(7, 14).map(power -> 1 << power).toArray());
    sizes.put("web07.txt.gz", sizes.get("web12.txt.gz"));
    Map<String, double[]> paper =
        Map.of(
            "oltp.txt.gz", new double[] {0.674, 0.746, 0.691, 0.753},
            "web12.txt.gz", new double[] {0.829, 0.852, 0.827, 0.857},
            "web07.txt.gz", new double[] {0.800, 0.839, 0.812, 0.847});
    Runs runs = run(sizes, policies, (builder, pages) -> {});
    row("table-3", Stream.of("Trace", "LRU", "ARC", "LIRS", "FRD"));
    double worst = 0;
    for (String trace : sizes.keySet()) {
      List<String> cells = new ArrayList<>(List.of(shortName(trace)));
      for (int i = 0; i < policies.size(); i++) {
        double ours = runs.score(policies.get(i), trace);
        cells.add(share(ours) + " (" + share(paper.get(trace)[i]) + ")");
        worst = Math.max(worst, Math.abs(ours - paper.get(trace)[i]));
      }
      row("table-3", cells.stream());
    }
    System.out.println("table 3: the largest difference is " + Table.decimal(worst, 4));
    if (worst > 0.005) {
      failures.add("table 3 is not reproduced to within 0.005");
    }
  }

  private Runs everyPolicy() throws IOException {
    List<String> policies = new ArrayList<>(Policies.builtInNames());
    policies.addAll(List.of(FRD_AS_PUBLISHED, LIRS_AS_PUBLISHED, "opt"));
    Runs runs = run(expectedSizes(), policies, (builder, pages) -> {});
    int met = 0;
    for (String[] row : expected) {
      String wanted = row[2] + " at " + row[1] + " pages: " + row[4] + " hits of " + row[3];
      if (runs.byTrace.get(row[0]).stream().anyMatch(r -> r.toString().equals(wanted))) {
        met++;
      } else {
        failures.add(row[0] + " does not give " + wanted);
      }
    }
    System.out.println("expected.tsv: " + met + " of " + expected.size() + " rows met to the hit");
    return runs;
  }

  private void scores(Runs all) {
    row("scores", Stream.of("Policy", "Score"), scored.keySet().stream().map(Results::shortName));
    all.byTrace.get("oltp.txt.gz").stream()
        .map(SimulationResult::policy)
        .distinct()
        .filter(policy -> !policy.equals("opt"))
        .sorted(Comparator.comparingDouble(policy -> -all.score(policy)))
        .forEach(
            policy ->
                row(
                    "scores",
                    Stream.of(code(policy), "**" + share(all.score(policy)) + "**"),
                    scored.keySet().stream().map(trace -> share(all.score(policy, trace)))));
  }

  private void filter() throws IOException {
    List<String> sizes = List.of("1%", "2%", "5%", "10%", "15%", "20%", "25%");
    List<String> policies = sizes.stream().map(size -> "frd:filter=" + size).toList();
    Runs runs = run(scored, policies, (builder, pages) -> {});
    row("filter", Stream.of("Filter"), sizes.stream());
    for (String trace : scored.keySet()) {
      row(
          "filter",
          Stream.of(shortName(trace)),
          policies.stream().map(p -> share(runs.score(p, trace))));
    }
    row(
        "filter",
        Stream.of("Score"),
        policies.stream().map(p -> "**" + share(runs.score(p)) + "**"));
  }

  private void split(Runs all) {
    row("split", Stream.of("Trace", "Small cache", "Medium", "Large"));
    all.byTrace.forEach(
        (trace, results) ->
            row(
                "split",
                Stream.of(shortName(trace)),
                results.stream().filter(r -> r.policy().equals("frd")).map(Results::filterShare)));
  }

  private static String filterShare(SimulationResult result) {
    return Math.round(100.0 * result.hitsByPart().get("filter") / result.hits()) + "%";
  }

  private void awrp(Runs all) throws IOException {
    List<String> policies = List.of("awrp", "lru", "fifo", "car");
    Map<String, int[]> tiny = new LinkedHashMap<>(scored);
    tiny.replaceAll((trace, sizes) -> IntStream.rangeClosed(1, 7).map(n -> 30 * n).toArray());
    Map<String, Runs> settings = new LinkedHashMap<>();
    settings.put("The score's sizes", all);
    settings.put("The same, 8 ways", run(scored, policies, (builder, pages) -> builder.ways(8)));
    settings.put(
        "30 to 210 pages, 10 ways", run(tiny, policies, (builder, pages) -> builder.ways(10)));
    duels("awrp", policies, settings);
  }

  private void ssarc() throws IOException {
    List<String> policies = List.of("ssarc", "lru", "2q:in=40%", "arc");
    Map<String, int[]> large = new LinkedHashMap<>();
    large.put("oltp.txt.gz", new int[] {65_536});
    large.put("P3.lis.zst", new int[] {65_536});
    large.put("P12.lis.zst", new int[] {65_536, 131_072, 262_144});
    large.put("cloudphysics.csv.xz", new int[] {65_536, 131_072});
    Map<String, Runs> settings = new LinkedHashMap<>();
    settings.put("The score's sizes", run(scored, policies, (builder, pages) -> {}));
    settings.put("65,536 to 262,144 pages", run(large, policies, (builder, pages) -> {}));
    duels("ssarc", policies, settings);
  }

  /** The first policy against each of the others. */
  private void duels(String table, List<String> policies, Map<String, Runs> settings) {
    row(table, Stream.of("Caches"), policies.stream().skip(1).map(p -> "against " + code(p)));
    settings.forEach(
        (name, runs) ->
            row(
                table,
                Stream.of(name),
                policies.stream().skip(1).map(p -> duel(runs.of(policies.get(0)), runs.of(p)))));
  }

  private static String duel(List<SimulationResult> first, List<SimulationResult> second) {
    double[] leads =
        IntStream.range(0, first.size())
            .mapToDouble(i -> 100 * (first.get(i).hitRatio() - second.get(i).hitRatio()))
            .toArray();
    long wins = DoubleStream.of(leads).filter(lead -> lead > 0).count();
    double mean = DoubleStream.of(leads).average().orElseThrow();
    return wins + " of " + leads.length + ", " + (mean > 0 ? "+" : "") + Table.decimal(mean, 2);
  }

  private void secondLevel() throws IOException {
    List<String> policies =
        List.of("lru", "mru", "lfu-aged", "fbr", "lru-k", "lrfu", "2q", "mq", "arc", "lirs", "frd");
    Runs small =
        run(scored, policies, (builder, pages) -> builder.firstLevelPages("lru", pages[0]));
    Runs medium =
        run(scored, policies, (builder, pages) -> builder.firstLevelPages("lru", pages[1]));
    row(
        "second-level",
        Stream.of("Policy", "Small client", "Medium client", "`2q` against it", "`mq` against it"));
    for (String policy : policies) {
      Function<String, List<SimulationResult>> both =
          name -> Stream.concat(small.of(name).stream(), medium.of(name).stream()).toList();
      row(
          "second-level",
          Stream.of(code(policy), share(small.score(policy)), share(medium.score(policy))),
          Stream.of("2q", "mq")
              .map(p -> p.equals(policy) ? "" : duel(both.apply(p), both.apply(policy))));
    }
  }

  private Runs run(
      Map<String, int[]> sizes, List<String> policies, BiConsumer<Simulator.Builder, int[]> setup)
      throws IOException {
    System.err.println("simulating " + String.join(" ", policies));
    Map<String, List<SimulationResult>> byTrace = new LinkedHashMap<>();
    for (Map.Entry<String, int[]> trace : sizes.entrySet()) {
      Simulator.Builder builder =
          Simulator.builder()
              .policies(policies.toArray(String[]::new))
              .cachePages(trace.getValue());
      setup.accept(builder, trace.getValue());
      try (TraceReader reader = TraceReader.open(folder.resolve(trace.getKey()))) {
        byTrace.put(trace.getKey(), builder.build().run(reader).results());
      }
    }
    return new Runs(byTrace);
  }

  private Map<String, int[]> expectedSizes() {
    Map<String, int[]> sizes = new LinkedHashMap<>();
    for (String[] row : expected) {
      sizes.merge(
          row[0],
          new int[] {Integer.parseInt(row[1])},
          (a, b) -> IntStream.concat(IntStream.of(a), IntStream.of(b)).distinct().toArray());
    }
    return sizes;
  }

  void require(boolean holds, String failure) {
    if (!holds) {
      failures.add(failure);
    }
  }

  void row(String table, Stream<String> cells) {
    tables.computeIfAbsent(table, name -> new ArrayList<>()).add(cells.toList());
  }

  void row(String table, Stream<String> first, Stream<String> rest) {
    row(table, Stream.concat(first, rest));
  }

  private void rewrite(Path doc) throws IOException {
    String text = Files.readString(doc);
    for (Map.Entry<String, List<List<String>>> table : tables.entrySet()) {
      List<List<String>> rows = new ArrayList<>(table.getValue());
      rows.add(1, Collections.nCopies(rows.get(0).size(), "---"));
      StringBuilder markdown = new StringBuilder("<!-- " + table.getKey() + " -->\n");
      int start = text.indexOf(markdown.toString());
      if (start < 0) {
        throw new IOException(doc + " has no marker for the table " + table.getKey());
      }
      rows.forEach(row -> markdown.append("| " + String.join(" | ", row) + " |\n"));
      text =
          text.substring(0, start) + markdown + text.substring(text.indexOf("<!-- end -->", start));
    }
    Files.writeString(doc, text);
  }

  static String shortName(String trace) {
    return trace.substring(0, trace.indexOf('.'));
  }

  static String code(String policy) {
    return "`" + policy + "`";
  }

  static String share(double value) {
    return Table.decimal(value, 3);
  }
}
