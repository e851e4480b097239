package io.pagewell.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** Takes the worst rows from the benchmarks that have scripts of their own. */
final class Scripts {
  private Scripts() {}

  /** The cells of each line that ends in a number. */
  private static List<String[]> rows(String table) {
    return table.lines().filter(l -> l.matches(".* [\\d.]+")).map(l -> l.split(" +")).toList();
  }

  private static double fromEnd(String[] row, int index) {
    return Double.parseDouble(row[row.length - index]);
  }

  static void simulator(Bench bench) throws Exception {
    Path traces = Bench.trace("P3.lis.zst").getParent();
    ProcessBuilder run = Bench.command(Bench.ROOT.resolve("bench/caffeine/run"), "speed", traces);
    run.environment().put("JAVA_HOME", recentJava().toString());
    List<String[]> rows = rows(bench.output(run));
    for (String policy : List.of("lru", "arc", "lirs", "frd", "opt")) {
      String[] worst =
          rows.stream()
              .filter(row -> row[2].equals(policy))
              .min(Comparator.comparingDouble(row -> fromEnd(row, 1)))
              .orElseThrow();
      String work = "Simulating `" + policy + "` (" + worst[0].replaceFirst("\\..*", "") + ")";
      double ours = 1000 / fromEnd(worst, 3);
      new Row(work, "Caffeine's simulator", ours, 1000 / fromEnd(worst, 2), "M/s")
          .atLeast(policy.equals("opt") ? 5 : 1.5);
    }
  }

  private static Path recentJava() throws IOException, Bench.Unavailable {
    Path installed = Path.of("/usr/lib/jvm");
    if (Runtime.version().feature() >= 21) {
      return Path.of(System.getProperty("java.home"));
    }
    try (Stream<Path> homes = Files.exists(installed) ? Files.list(installed) : Stream.empty()) {
      return homes
          .filter(home -> home.getFileName().toString().matches(".*-(2[1-9]|[3-9]\\d)-.*"))
          .findFirst()
          .orElseThrow(() -> new Bench.Unavailable("Caffeine's simulator needs Java 21"));
    }
  }

  static void policies(Bench bench) throws Exception {
    String[] worst =
        rows(bench.output(Bench.command(Bench.ROOT.resolve("bench/policy-costs")))).stream()
            .max(Comparator.comparingDouble(row -> fromEnd(row, 1)))
            .orElseThrow();
    String work = "An access at 10 × the capacity, worst policy (`" + worst[0] + "`)";
    new Row(work, "at 1 ×", fromEnd(worst, 2), fromEnd(worst, 3), "ns").atMost(2);
  }
}
