package io.pagewell.internal.report;

import io.pagewell.analysis.SimulationResult;
import io.pagewell.analysis.TraceResults;
import io.pagewell.internal.analysis.Workload;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.TreeMap;

/** Which policy did best on a trace, and from what size on it no longer matters. */
record PolicyRanking(TraceResults sweep, Workload workload, WorkloadOutput words) {
  /** The policies but for OPT, by their mean share of its hits. */
  List<String> bestFirst() {
    return sweep.results().stream()
        .map(SimulationResult::policy)
        .distinct()
        .filter(policy -> !policy.strip().equalsIgnoreCase("opt"))
        .sorted(Comparator.comparingDouble(policy -> -sweep.meanShareOfOpt(policy).orElse(0)))
        .toList();
  }

  List<SimulationResult> of(String policy) {
    return sweep.results().stream().filter(result -> result.policy().equals(policy)).toList();
  }

  /** Any result holds its size, its accesses and OPT's hits. */
  List<SimulationResult> onePerSize() {
    Map<Integer, SimulationResult> bySize = new TreeMap<>();
    sweep.results().forEach(result -> bySize.putIfAbsent(result.cachePages(), result));
    return List.copyOf(bySize.values());
  }

  /** False after a warm-up or behind a first-level cache, which leave some accesses out. */
  boolean coversWholeTrace() {
    return sweep.results().get(0).accesses() == workload.locality().accesses();
  }

  String policyAdvice() {
    List<String> policies = bestFirst();
    if (policies.isEmpty() || sweep.meanShareOfOpt(policies.get(0)).isEmpty()) {
      return policies.isEmpty() ? "" : "Not even OPT gets a hit at the sizes tried.";
    }
    double best = sweep.meanShareOfOpt(policies.get(0)).orElseThrow();
    List<String> tied =
        policies.stream().filter(p -> sweep.meanShareOfOpt(p).orElse(0) >= best).toList();
    String share =
        Table.decimal(100 * best, 1) + "% of the hits that the optimal policy (OPT) gets";
    if (policies.size() == 1) {
      return "On average over the sizes, " + policies.get(0) + " has " + share + ".";
    }
    if (tied.size() == policies.size()) {
      return "The " + policies.size() + " policies tried do equally well, with " + share + ".";
    }
    return String.format(
        "%s %s the best of the %s policies tried, with on average %s.",
        String.join(" and ", tied), tied.size() > 1 ? "are" : "is", policies.size(), share);
  }

  /** The exact size for LRU, unless a policy has enough at a smaller size that was simulated. */
  String sizeAdvice() {
    long reuses = workload.locality().reuses();
    long lruPages = workload.locality().lruPagesFor(Workload.ENOUGH);
    return bestFirst().stream()
        .flatMap(policy -> of(policy).stream())
        .filter(result -> coversWholeTrace() && reuses > 0 && result.cachePages() < lruPages)
        .filter(result -> (double) result.hits() >= Workload.ENOUGH * (double) reuses)
        .min(Comparator.comparingInt(SimulationResult::cachePages))
        .map(result -> words.sizeAdvice(result.cachePages(), result.policy(), result.hits()))
        .orElseGet(words::sizeAdvice);
  }

  Table sharesOfOpt() {
    List<String> headings = new ArrayList<>(List.of("policy", "mean"));
    onePerSize().forEach(result -> headings.add(words.pages(result.cachePages())));
    Table table = new Table(headings);
    for (String policy : bestFirst()) {
      List<String> cells = new ArrayList<>(List.of(policy, cell(sweep.meanShareOfOpt(policy))));
      of(policy).forEach(result -> cells.add(cell(result.shareOfOpt())));
      table.row(cells);
    }
    return table;
  }

  private static String cell(OptionalDouble share) {
    return share.isPresent() ? Table.decimal(share.getAsDouble(), 3) : "-";
  }
}
