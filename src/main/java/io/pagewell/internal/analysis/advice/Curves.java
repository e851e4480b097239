package io.pagewell.internal.analysis.advice;

import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.TraceResults;
import io.pagewell.internal.policy.Policies;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.TreeMap;
import java.util.stream.IntStream;

/**
 * The hit ratios of several policies at the same sizes. Each list runs from the smallest size up.
 *
 * @param opt OPT's ratio of all accesses at each size, or empty if it was not run
 * @param sampleOneIn 1 if the ratios are exact; otherwise they come from one page in this many
 */
public record Curves(
    List<Integer> sizesPages, Map<String, List<Hits>> byPolicy, List<Double> opt, int sampleOneIn) {

  /** Hit ratios, from 0 to 1. Without reads or without writes, that ratio is 0. */
  public record Hits(double reads, double writes, double all) {
    static Hits of(double readHits, long reads, double writeHits, long writes) {
      return new Hits(
          readHits / (double) Math.max(1, reads),
          writeHits / (double) Math.max(1, writes),
          (readHits + writeHits) / (double) Math.max(1, reads + writes));
    }
  }

  public static Curves of(TraceResults sweep) {
    Map<Integer, Double> opt = new TreeMap<>();
    Map<String, List<Hits>> byPolicy = new LinkedHashMap<>();
    for (SimulationResult each : sweep.results()) {
      opt.put(each.cachePages(), (double) each.optHits() / (double) each.accesses());
      if (!Policies.isOpt(each.policy())) {
        byPolicy
            .computeIfAbsent(each.policy(), policy -> new ArrayList<>())
            .add(
                Hits.of(
                    (double) each.readHits(),
                    each.reads(),
                    (double) each.writeHits(),
                    each.writes()));
      }
    }
    return new Curves(List.copyOf(opt.keySet()), byPolicy, List.copyOf(opt.values()), 1);
  }

  /**
   * A number that stands for this policy in every report, to choose its colour by. The usual
   * policies have the first.
   */
  public static int numberOf(String policy) {
    String name = Advisor.plainName(policy);
    int usual = Advisor.USUAL_POLICIES.indexOf(name);
    if (usual >= 0) {
      return usual;
    }
    List<String> builtIn = Policies.builtInNames();
    int other =
        builtIn.contains(name)
            ? builtIn.indexOf(name)
            : builtIn.size() + Math.floorMod(name.hashCode(), 997);
    return Advisor.USUAL_POLICIES.size() + other;
  }

  public List<Hits> of(String policy) {
    return byPolicy.getOrDefault(policy, List.of());
  }

  /** The policy's hits over OPT's, at the size with this index. Empty where OPT has none. */
  public OptionalDouble shareOfOpt(String policy, int size) {
    return opt.get(size) == 0
        ? OptionalDouble.empty()
        : OptionalDouble.of(of(policy).get(size).all() / opt.get(size));
  }

  public OptionalDouble meanShareOfOpt(String policy) {
    return IntStream.range(0, opt.size())
        .boxed()
        .flatMapToDouble(size -> shareOfOpt(policy, size).stream())
        .average();
  }

  /** The policies, by their mean share of OPT's hits. */
  public List<String> bestFirst() {
    return byPolicy.keySet().stream()
        .sorted(Comparator.comparingDouble(policy -> -meanShareOfOpt(policy).orElse(0)))
        .toList();
  }
}
