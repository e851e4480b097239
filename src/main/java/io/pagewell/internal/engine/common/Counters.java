package io.pagewell.internal.engine.common;

import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;

/** A running total for each {@link Counter}. Adding allocates nothing. */
public final class Counters {
  private final AtomicLongArray totals = new AtomicLongArray(Counter.values().length);

  @SuppressWarnings("EnumOrdinal") // It only indexes an array that is never stored.
  public void add(Counter counter, long amount) {
    if (amount != 0) {
      totals.addAndGet(counter.ordinal(), amount);
    }
  }

  public Map<Counter, Long> snapshot() {
    Map<Counter, Long> snapshot = new EnumMap<>(Counter.class);
    int index = 0;
    for (Counter counter : Counter.values()) {
      snapshot.put(counter, totals.get(index++));
    }
    return snapshot;
  }
}
