package io.pagewell.internal.policy;

import static io.pagewell.policy.ReplacementPolicy.NONE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.policy.ReplacementPolicy;
import io.pagewell.testing.Run;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What policies take from the heap, and what they do when it has nothing to give. */
class HeapNeedTest {
  private static final int PAGES = 40_000;

  static Stream<String> policies() {
    return Stream.concat(
        Policies.builtInNames().stream(),
        Stream.of(
            "frd:history=0",
            "lirs:history=5",
            "lru-k:k=1",
            "lru-k:k=4:retained=90000",
            "mq:history=1",
            "2q:out=100%",
            "s3fifo:small=60%"));
  }

  @ParameterizedTest
  @MethodSource("policies")
  void theFigureCoversAFullHistoryAndIsNotFarAboveIt(String spec) throws Exception {
    ReplacementPolicy policy = Policies.create(spec, PAGES);
    // Pages that are used twice, far apart, and then a scan, fill every list and every history.
    for (int slot = 0; slot < PAGES; slot++) {
      policy.onMiss(slot, slot);
    }
    for (int pass = 0; pass < 5 * PAGES; pass++) {
      policy.onHit(pass % PAGES);
    }
    for (long page = PAGES; page < 8L * PAGES; page++) {
      policy.onMiss(page, NONE);
    }
    long heldBytes = sizeOf(policy, Collections.newSetFromMap(new IdentityHashMap<>()));
    HeapNeed need = Policies.heapNeed(spec).apply(PAGES);

    // These count groups of pages with equal counts, of which a short run has few.
    boolean hasGroups = spec.startsWith("lfu") || spec.equals("awrp");
    assertThat(need.fullBytes()).isGreaterThanOrEqualTo(heldBytes);
    assertThat(hasGroups ? need.residentBytes() : need.fullBytes()).isLessThan(heldBytes * 5 / 4);
  }

  private static long sizeOf(Object object, Set<Object> seen) throws IllegalAccessException {
    if (object == null || !seen.add(object)) {
      return 0;
    }
    long bytes = 16;
    Class<?> element = object.getClass().getComponentType();
    if (element != null && element.isPrimitive()) {
      int width = element == long.class || element == double.class ? 8 : 4;
      return bytes + (long) width * Array.getLength(object);
    }
    if (object instanceof Object[] || object.getClass().getName().startsWith("java.")) {
      Collection<?> items =
          object instanceof Object[] array
              ? Arrays.asList(array)
              : object instanceof Collection<?> all ? all : List.of();
      for (Object item : items) {
        bytes += 4 + sizeOf(item, seen);
      }
      return bytes;
    }
    for (Class<?> type = object.getClass();
        !type.getName().startsWith("java.");
        type = type.getSuperclass()) {
      for (Field field : type.getDeclaredFields()) {
        if (!Modifier.isStatic(field.getModifiers())) {
          field.setAccessible(true);
          bytes += 4 + (field.getType().isPrimitive() ? 0 : sizeOf(field.get(object), seen));
        }
      }
    }
    return bytes;
  }

  @Test
  void aMissThatFindsNoHeapChangesNothingInFrdOrLirs() {
    Run run = Run.java(List.of("-Xmx16m", "-XX:+UseSerialGC"), Starved.class).succeeded();

    assertThat(run.out()).isEqualTo("frd true true lirs true true ");
  }

  /** Runs the same misses with and without a full heap, and repeats each miss that fails. */
  static final class Starved {
    private static final int CAPACITY = 20_000;
    private static final byte[][] HOARD = new byte[1024][];
    private static int failures;

    public static void main(String[] args) {
      for (String spec : List.of("frd", "lirs")) {
        long undisturbed = victims(spec, false);
        failures = 0;
        boolean same = victims(spec, true) == undisturbed;
        System.out.print(spec + " " + same + " " + (failures >= 4) + " ");
      }
    }

    private static long victims(String spec, boolean starve) {
      ReplacementPolicy policy = Policies.create(spec, CAPACITY);
      long[] pages = new long[CAPACITY];
      long[] evicted = new long[CAPACITY / 4];
      long hash = 0;
      if (starve) {
        fillHeap();
      }
      for (int i = 0; i < 5 * CAPACITY; i++) {
        // Now and then a page returns that was evicted a while ago.
        long page = i > 2 * CAPACITY && i % 16 == 0 ? evicted[i % evicted.length] : i;
        int freeSlot = i < CAPACITY ? i : NONE;
        int slot;
        try {
          slot = policy.onMiss(page, freeSlot);
        } catch (OutOfMemoryError e) {
          failures++;
          Arrays.fill(HOARD, null);
          slot = policy.onMiss(page, freeSlot);
          fillHeap();
        }
        evicted[i % evicted.length] = pages[slot];
        pages[slot] = page;
        hash = 31 * hash + slot;
      }
      Arrays.fill(HOARD, null);
      return hash;
    }

    private static void fillHeap() {
      try {
        for (int i = 0; i < HOARD.length; i++) {
          HOARD[i] = new byte[64 << 10];
        }
      } catch (OutOfMemoryError e) {
        // The heap is now too full for any large array.
      }
    }
  }
}
