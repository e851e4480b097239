package io.pagewell.internal.policy;

import io.pagewell.policy.ReplacementPolicy;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.Stream;

/** The policies that come with Pagewell. */
final class BuiltIns {
  private static final Setting HISTORY =
      Setting.number("history", "2", 0, 1000, "ghosts kept, as a multiple of the capacity")
          .or("unbounded", capacity -> Double.POSITIVE_INFINITY);

  static final List<PolicyInfo> ALL =
      List.of(
          policy(
              "frd",
              "Filters new pages, and keeps those that return within the stack's reuse distance",
              "Park and Park, FRD, MSST 2017",
              (capacity, values) -> new Frd(capacity, values[0], values[1]),
              Setting.percent("filter", "10%", "the filter's share of the cache"),
              HISTORY),
          plain("lru", "Evicts the page used longest ago", "", Lru::new));

  /** Takes the values of the settings in the order that they are listed. */
  private interface Maker {
    ReplacementPolicy create(int capacityPages, double[] values);
  }

  private BuiltIns() {}

  private static PolicyInfo plain(
      String name, String description, String paper, IntFunction<ReplacementPolicy> maker) {
    return policy(name, description, paper, (capacity, values) -> maker.apply(capacity));
  }

  private static PolicyInfo policy(
      String name, String description, String paper, Maker maker, Setting... settings) {
    return new PolicyInfo(
        name,
        description,
        paper,
        Stream.of(settings).map(Setting::parameter).toList(),
        (capacity, values) ->
            maker.create(
                capacity,
                Stream.of(settings).mapToDouble(each -> each.read(values, capacity)).toArray()));
  }
}
