package io.pagewell.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.ToDoubleFunction;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs {@link HitPath}'s benchmarks in turns, several times over, and prints the medians. */
public final class HitPathRatios {
  private final Map<String, List<RunResult>> results = new TreeMap<>();

  private HitPathRatios() {}

  public static void main(String[] args) throws RunnerException {
    int rounds = args.length > 0 ? Integer.parseInt(args[0]) : 5;
    HitPathRatios ratios = new HitPathRatios();
    for (int round = 1; round <= rounds; round++) {
      System.err.printf("round %d of %d%n", round, rounds);
      ratios.runEachOnce();
    }
    ratios.print();
  }

  private void runEachOnce() throws RunnerException {
    OptionsBuilder options = new OptionsBuilder();
    options.include(HitPath.class.getName()).addProfiler(GCProfiler.class);
    options.shouldFailOnError(true).verbosity(VerboseMode.SILENT);
    for (RunResult result : new Runner(options.build()).run()) {
      String name = result.getPrimaryResult().getLabel();
      results.computeIfAbsent(name, unused -> new ArrayList<>()).add(result);
    }
  }

  private void print() {
    System.out.println("| Benchmark | ns a call | Bytes allocated a call |\n|---|--:|--:|");
    for (String name : results.keySet()) {
      double bytes =
          median(name, r -> r.getSecondaryResults().get("gc.alloc.rate.norm").getScore());
      System.out.printf(Locale.ROOT, "| `%s` | %.0f | %.2f |%n", name, nanos(name), bytes);
    }
    System.out.println("\n| Ratio | Measured |\n|---|--:|");
    ratio("Read hit's time to a bare copy's", nanos("read") / nanos("bareRead"));
    ratio("Write hit's time to a bare copy's", nanos("write") / nanos("bareWrite"));
    ratio("Read hit's speed to FileChannel's", nanos("fileChannel") / nanos("read"));
    ratio("Read hit's speed to Caffeine's", nanos("caffeine") / nanos("read"));
    ratio("Read hits on 2 threads to 1", 2 * nanos("read") / nanos("readOn2Threads"));
    ratio("Bare copies on 2 threads to 1", 2 * nanos("bareRead") / nanos("bareReadOn2Threads"));
  }

  private static void ratio(String label, double value) {
    System.out.printf(Locale.ROOT, "| %s | %.2f |%n", label, value);
  }

  private double nanos(String name) {
    return median(name, result -> result.getPrimaryResult().getScore());
  }

  private double median(String name, ToDoubleFunction<RunResult> figure) {
    double[] sorted = results.get(name).stream().mapToDouble(figure).sorted().toArray();
    return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
  }
}
