package io.pagewell.internal.policy;

import io.pagewell.trace.TraceEvent;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** A policy as its description reads, on pages and plain collections, with no care for speed. */
abstract class Model {
  final int capacity;

  /** The resident pages, from the least recently used. */
  final List<Long> resident = new ArrayList<>();

  /** The time of each page's last use, which outlives its eviction. */
  final Map<Long, Long> last = new HashMap<>();

  long now;

  Model(int capacity) {
    this.capacity = capacity;
  }

  abstract void hit(Long page);

  /** Chooses a resident page and forgets it. */
  abstract Long evict(Long incoming);

  abstract void admit(Long page);

  void forget(Long page) {}

  /** Before a miss makes room. */
  void miss(Long page) {}

  /** After a hit or a miss, when {@link #resident} is up to date. */
  void accessed(boolean hit) {}

  List<String> outcomes(List<TraceEvent> events) {
    return CheckedCache.play(events, this::access, this::remove);
  }

  private String access(Long page) {
    String outcome = "hit";
    if (resident.contains(page)) {
      hit(page);
      resident.remove(page);
    } else {
      miss(page);
      Long victim = resident.size() == capacity ? evict(page) : null;
      outcome = victim == null ? "miss" : victim.toString();
      resident.remove(victim);
      admit(page);
    }
    resident.add(page);
    last.put(page, now++);
    accessed(outcome.equals("hit"));
    return outcome;
  }

  private void remove(long page) {
    if (resident.remove(Long.valueOf(page))) {
      forget(page);
    }
  }

  /** The first of the pages with the lowest value. */
  static Long lowest(List<Long> pages, Function<Long, Double> value) {
    return pages.stream().reduce((a, b) -> value.apply(b) < value.apply(a) ? b : a).orElseThrow();
  }

  static void moveToEnd(List<Long> list, Long page) {
    list.remove(page);
    list.add(page);
  }
}
