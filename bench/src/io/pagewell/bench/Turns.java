package io.pagewell.bench;

import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.stream.Stream;

/** Measures several sides in rotation, as often and as long as the environment says. */
final class Turns {
  static final int ROUNDS = setting("ROUNDS", 3);
  static final int SECONDS = setting("TURN_SECONDS", 2);

  private Turns() {}

  /** The positive number in an environment variable. */
  static int setting(String name, int fallback) {
    String value = System.getenv().getOrDefault(name, "");
    if (!value.matches("([1-9]\\d{0,8})?")) {
      System.err.println(name + " is " + value + "; give a whole number above 0");
      System.exit(2);
    }
    return value.isEmpty() ? fallback : Integer.parseInt(value);
  }

  /** Those of a part's jobs that JOBS names, or all of them if it is not set. */
  static <T extends Enum<T>> List<T> jobs(T[] all) throws Bench.Unavailable {
    String value = System.getenv().getOrDefault("JOBS", "");
    List<String> wanted = value.isEmpty() ? List.of() : List.of(value.split(","));
    List<String> names = Stream.of(all).map(Turns::name).toList();
    if (!names.containsAll(wanted)) {
      throw new Bench.Unavailable("JOBS is " + value + "; choose from " + String.join(",", names));
    }
    return Stream.of(all).filter(job -> wanted.isEmpty() || wanted.contains(name(job))).toList();
  }

  static String name(Enum<?> job) {
    return job.name().toLowerCase(Locale.ROOT).replace('_', '-');
  }

  /** Runs each side once a round, and returns the median of each. */
  @SafeVarargs
  static double[] medians(Callable<Double>... sides) throws Exception {
    return medians(ROUNDS, sides);
  }

  @SafeVarargs
  static double[] medians(int rounds, Callable<Double>... sides) throws Exception {
    double[][] figures = new double[sides.length][rounds];
    for (int round = 0; round < rounds; round++) {
      StringBuilder line = new StringBuilder("  turn " + (round + 1) + ":");
      for (int side = 0; side < sides.length; side++) {
        figures[side][round] = sides[side].call();
        line.append("  ").append(Row.number(figures[side][round]));
      }
      System.err.println(line);
    }
    return Stream.of(figures).mapToDouble(Turns::median).toArray();
  }

  static double median(double[] figures) {
    double[] sorted = Arrays.stream(figures).sorted().toArray();
    return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
  }
}
