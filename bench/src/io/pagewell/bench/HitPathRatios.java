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
  /** Those that are compared lie close together, since the machine's speed wanders. */
  private static final List<String> ORDER =
      List.of(
          "caffeine",
          "fileChannel",
          "readWithAdvice",
          "readOn2Threads",
          "read",
          "bareRead",
          "readScattered",
          "bareReadOn2Threads",
          "bareLookUp",
          "write",
          "bareWrite",
          "writeScattered");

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
    for (String name : ORDER) {
      OptionsBuilder options = new OptionsBuilder();
      options.include(HitPath.class.getName() + "." + name + "$").addProfiler(GCProfiler.class);
      options.shouldFailOnError(true).verbosity(VerboseMode.SILENT);
      RunResult result = new Runner(options.build()).runSingle();
      results.computeIfAbsent(name, unused -> new ArrayList<>()).add(result);
    }
  }

  private void print() {
    for (String name : ORDER) {
      System.err.println(
          "  each round of "
              + name
              + ", ns: "
              + results.get(name).stream()
                  .map(r -> Math.round(r.getPrimaryResult().getScore()))
                  .toList());
    }
    String scattered = "The same, cache filled in random order";
    time("Read hit" + allocating("read"), "read", "bareRead").atMost(1.4);
    time(scattered, "readScattered", "bareRead").atMost(1.4);
    time("A bare copy after one look-up in an array", "bareLookUp", "bareRead").noTarget();
    speed("Read hits", "FileChannel", rate("read"), rate("fileChannel")).atLeast(2.5);
    speed(scattered, "FileChannel", rate("readScattered"), rate("fileChannel")).atLeast(2.5);
    speed("Read hits", "Caffeine", rate("read"), rate("caffeine")).atLeast(1);
    speed(scattered, "Caffeine", rate("readScattered"), rate("caffeine")).atLeast(1);
    speed("Read hits, 2 threads", "1 thread", 2 * rate("readOn2Threads"), rate("read"))
        .atLeast(1.7);
    speed("Bare copies, 2 threads", "1 thread", 2 * rate("bareReadOn2Threads"), rate("bareRead"))
        .noTarget();
    time("Write hit" + allocating("write"), "write", "bareWrite").atMost(1.8);
    time(scattered, "writeScattered", "bareWrite").atMost(1.8);
    speed("Read hits, advice on", "advice off", rate("readWithAdvice"), rate("read")).atLeast(0.97);
  }

  private Row time(String work, String ours, String bare) {
    return new Row(work, "a bare copy", nanos(ours), nanos(bare), "ns");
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
