package io.pagewell.internal.policy;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import io.pagewell.internal.policy.structure.FreeSlots;
import io.pagewell.policy.ReplacementPolicy;
import io.pagewell.testing.Workloads;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.LongConsumer;
import java.util.stream.LongStream;

/** The smallest caller of a policy. It fails as soon as the policy breaks the contract. */
final class CheckedCache {
  private final ReplacementPolicy policy;
  private final FreeSlots free;
  private final Map<Long, Integer> slots = new HashMap<>();
  private final Long[] pages;

  CheckedCache(String spec, int capacityPages) {
    policy = Policies.create(spec, capacityPages);
    free = new FreeSlots(capacityPages);
    pages = new Long[capacityPages];
  }

  /** What happened at each step: {@code hit}, {@code miss}, or the page that was evicted. */
  static List<String> outcomes(String spec, int capacityPages, List<TraceEvent> events) {
    CheckedCache cache = new CheckedCache(spec, capacityPages);
    return play(events, cache::access, cache::remove);
  }

  static List<String> play(
      List<TraceEvent> events, Function<Long, String> access, LongConsumer remove) {
    List<String> outcomes = new ArrayList<>();
    for (TraceEvent event : events) {
      long first = event.hasPageId() ? event.pageId() : event.offsetBytes() / Workloads.PAGE_BYTES;
      for (long i = 0; i < event.lengthBytes() / Workloads.PAGE_BYTES; i++) {
        if (event.operation() == Operation.TRIM) {
          remove.accept(first + i);
        } else {
          outcomes.add(access.apply(first + i));
        }
      }
    }
    return outcomes;
  }

  boolean holds(long page) {
    return slots.containsKey(page);
  }

  LongStream pages() {
    return slots.keySet().stream().mapToLong(page -> page);
  }

  String access(long page) {
    if (slots.containsKey(page)) {
      policy.onHit(slots.get(page));
      return "hit";
    }
    int offered = free.peek();
    int slot = policy.onMiss(page, offered);
    Long victim = pages[slot];
    if (offered == NONE ? victim == null : slot != offered) {
      throw new AssertionError("chose slot " + slot + " when offered " + offered);
    }
    if (victim == null) {
      free.take();
    }
    slots.remove(victim);
    slots.put(page, slot);
    pages[slot] = page;
    return victim == null ? "miss" : victim.toString();
  }

  void remove(long page) {
    Integer slot = slots.remove(page);
    if (slot != null) {
      policy.onRemove(slot);
      free.release(slot);
      pages[slot] = null;
    }
  }
}
