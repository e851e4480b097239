package io.pagewell.bench;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs {@link HitPath}'s benchmarks in turns, several times over, and prints the medians. */
final class HitPathRatios {
  private final Map<String, List<RunResult>> results = new HashMap<>();

  private HitPathRatios() {}

  static void run(Bench bench) throws RunnerException {
    HitPathRatios ratios = new HitPathRatios();
    for (int round = 0; round < Bench.ROUNDS; round++) {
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
    String copy = "a bare copy";
    new Row("Read hit" + allocating("read"), copy, nanos("read"), nanos("bareRead"), "ns")
        .atMost(1.4);
    new Row(
            "A bare copy after one look-up in an array",
            copy,
            nanos("bareLookUp"),
            nanos("bareRead"),
            "ns")
        .noTarget();
    speed("Read hits", "FileChannel", rate("read"), rate("fileChannel")).atLeast(2.5);
    speed("Read hits", "Caffeine", rate("read"), rate("caffeine")).atLeast(1);
    speed("Read hits, 2 threads", "1 thread", 2 * rate("readOn2Threads"), rate("read"))
        .atLeast(1.7);
    speed("Bare copies, 2 threads", "1 thread", 2 * rate("bareReadOn2Threads"), rate("bareRead"))
        .noTarget();
    new Row("Write hit" + allocating("write"), copy, nanos("write"), nanos("bareWrite"), "ns")
        .atMost(1.8);
    speed("Read hits, advice on", "advice off", rate("readWithAdvice"), rate("read")).atLeast(0.97);
  }

  private static Row speed(String work, String beside, double ours, double other) {
    return new Row(work, beside, ours, other, "M/s");
  }

  private String allocating(String name) {
    // The median of the iterations: the last one also counts the closing flush of the whole cache.
    double bytes =
        median(
            name,
            r ->
                r.getSecondaryResults()
                    .get("gc.alloc.rate.norm")
                    .getStatistics()
                    .getPercentile(50));
    return " (" + Math.round(bytes) + " bytes allocated)";
  }

  private double rate(String name) {
    return 1000 / nanos(name);
  }

  private double nanos(String name) {
    return median(name, result -> result.getPrimaryResult().getScore());
  }

  private double median(String name, ToDoubleFunction<RunResult> figure) {
    return Bench.median(results.get(name).stream().mapToDouble(figure).toArray());
  }
}
