package io.pagewell.internal.engine.common;

import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;
import org.jspecify.annotations.Nullable;

/** A running total for each {@link Counter}. Adding allocates nothing. */
public final class Counters {
  private final AtomicLongArray totals = new AtomicLongArray(Counter.values().length);
  private final @Nullable Counters pool;

  /** For a pool. */
  public Counters() {
    pool = null;
  }

  /** For a volume, whose counts go to its pool's too. */
  public Counters(Counters pool) {
    this.pool = pool;
  }

  @SuppressWarnings("EnumOrdinal") // It only indexes an array that is never stored.
  public void add(Counter counter, long amount) {
    if (amount != 0) {
      totals.addAndGet(counter.ordinal(), amount);
      if (pool != null) {
        pool.add(counter, amount);
      }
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
