package io.pagewell.internal.engine;

import java.util.EnumMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.LongAdder;

/** A running total for each {@link Counter}. */
final class Counters {
  private final Map<Counter, LongAdder> totals = new EnumMap<>(Counter.class);

  Counters() {
    for (Counter counter : Counter.values()) {
      totals.put(counter, new LongAdder());
    }
  }

  void add(Counter counter, long amount) {
    if (amount != 0) {
      Objects.requireNonNull(totals.get(counter)).add(amount);
    }
  }

  Map<Counter, Long> snapshot() {
    Map<Counter, Long> snapshot = new EnumMap<>(Counter.class);
    totals.forEach((counter, total) -> snapshot.put(counter, total.sum()));
    return snapshot;
  }
}
