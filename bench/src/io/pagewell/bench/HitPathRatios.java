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
          "bareReadOn2Threads",
          "bareLookUp",
          "write",
          "bareWrite");

  private enum Job {
    READ("read", "bareRead"),
    LOOKUP("bareLookUp", "bareRead"),
    FILECHANNEL("read", "fileChannel"),
    CAFFEINE("read", "caffeine"),
    THREADS("readOn2Threads", "read", "bareReadOn2Threads", "bareRead"),
    WRITE("write", "bareWrite"),
    ADVICE("readWithAdvice", "read");

    final List<String> benchmarks;

    Job(String... benchmarks) {
      this.benchmarks = List.of(benchmarks);
    }
  }

  private final Map<String, List<RunResult>> results = new HashMap<>();

  private HitPathRatios() {}

  static void run(Bench bench) throws RunnerException, Bench.Unavailable {
    List<Job> jobs = Turns.jobs(Job.values());
    HitPathRatios ratios = new HitPathRatios();
    for (int round = 1; round <= Turns.ROUNDS; round++) {
      for (String name : ORDER) {
        if (jobs.stream().anyMatch(job -> job.benchmarks.contains(name))) {
          System.err.printf("  turn %d of %s: %.0f ns%n", round, name, ratios.runOnce(name));
        }
      }
    }
    jobs.forEach(ratios::print);
  }

  private double runOnce(String name) throws RunnerException {
    OptionsBuilder options = new OptionsBuilder();
    options.include(HitPath.class.getName() + "." + name + "$").addProfiler(GCProfiler.class);
    options.shouldFailOnError(true).verbosity(VerboseMode.SILENT);
    RunResult result = new Runner(options.build()).runSingle();
    results.computeIfAbsent(name, unused -> new ArrayList<>()).add(result);
    return result.getPrimaryResult().getScore();
  }

  private void print(Job job) {
    switch (job) {
      case READ -> time("Read hit" + allocating("read"), job).atMost(1.5);
      case LOOKUP -> time("A bare copy after one look-up in an array", job).noTarget();
      case FILECHANNEL -> speed("Read hits", "FileChannel", job).atLeast(2.5);
      case CAFFEINE -> speed("Read hits", "Caffeine", job).atLeast(1);
      case THREADS -> {
        scaling("Read hits", "read").atLeast(1.7);
        scaling("Bare copies", "bareRead").noTarget();
      }
      case WRITE -> time("Write hit" + allocating("write"), job).atMost(1.8);
      case ADVICE -> speed("Read hits, advice on", "advice off", job).atLeast(0.97);
    }
  }

  private Row time(String work, Job job) {
    List<String> pair = job.benchmarks;
    return new Row(work, "a bare copy", nanos(pair.get(0)), nanos(pair.get(1)), "ns");
  }

  private Row speed(String work, String beside, Job job) {
    return new Row(work, beside, rate(job.benchmarks.get(0)), rate(job.benchmarks.get(1)), "M/s");
  }

  private Row scaling(String work, String name) {
    double both = 2 * rate(name + "On2Threads");
    return new Row(work + ", 2 threads", "1 thread", both, rate(name), "M/s");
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
    return Turns.median(results.get(name).stream().mapToDouble(figure).toArray());
  }
}
