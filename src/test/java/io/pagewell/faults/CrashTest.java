package io.pagewell.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.faults.History.Flush;
import io.pagewell.faults.History.Read;
import io.pagewell.faults.History.Write;
import io.pagewell.faults.SimulatedDisk.Cut;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/**
 * The fault harness. A seed fixes the plan, the requests and the disk's dice, but not how threads
 * interleave, so {@code -Dpagewell.seed} tries that one plan many times. {@code
 * -Dpagewell.soakMinutes} goes on with new seeds for that long.
 */
class CrashTest {
  private static final int PLANS = 700;
  private static final Logger WARNINGS = Logger.getLogger("io.pagewell");

  @BeforeAll
  static void silenceTheCleaner() {
    WARNINGS.setLevel(Level.OFF);
  }

  @AfterAll
  static void restoreWarnings() {
    WARNINGS.setLevel(null);
  }

  @Test
  @Timeout(value = 1, unit = TimeUnit.DAYS) // Each trial has a limit of its own.
  void readsAreCurrentAndEveryPowerCutKeepsWhatWasFlushed() throws Throwable {
    Long onlySeed = Long.getLong("pagewell.seed");
    long soakNanos = TimeUnit.MINUTES.toNanos(Long.getLong("pagewell.soakMinutes", 0));
    long startNanos = System.nanoTime();
    long firstSeed = soakNanos == 0 ? 0 : System.currentTimeMillis();
    long plans = 0;
    Map<String, Long> covered = new TreeMap<>();
    MethodHandle trial =
        MethodHandles.publicLookup()
            .findStatic(
                new StarvingLoader().loadClass(Trial.class.getName()),
                "run",
                MethodType.methodType(Map.class, long.class));
    for (; plans < PLANS || System.nanoTime() - startNanos < soakNanos; plans++) {
      long seed = onlySeed == null ? firstSeed + plans : onlySeed;
      Map<?, ?> counts = (Map<?, ?>) trial.invoke(seed);
      counts.forEach((what, count) -> covered.merge((String) what, (Long) count, Long::sum));
    }
    System.out.printf("%d plans from seed %d: %s%n", plans, firstSeed, covered);
    assertThat(covered.get("power cuts")).isGreaterThanOrEqualTo(onlySeed == null ? 2000 : PLANS);
    if (onlySeed == null) {
      assertThat(covered.get("pages served from read-ahead")).isGreaterThanOrEqualTo(100);
      assertThat(covered.get("transfers without a thread")).isGreaterThanOrEqualTo(1000);
      assertThat(covered.get("changes of size")).isGreaterThanOrEqualTo(1000);
      assertThat(covered.get("disks beside a failing one")).isGreaterThanOrEqualTo(100);
      assertThat(covered.get("refused threads")).isGreaterThanOrEqualTo(100);
      assertThat(covered.get("refused allocations")).isGreaterThanOrEqualTo(1000);
    }
  }

  @Test
  void theRulesRejectASizeThatAFlushHasReplaced() {
    History history = new History(2);
    history.resizes.add(new History.Resize(1, 1, 2));
    history.flushes.add(new Flush(3, 5));

    history.checkCuts(List.of(new Cut(4, 2, new int[2]), new Cut(6, 1, new int[2])));
    assertThatThrownBy(() -> history.checkCuts(List.of(new Cut(6, 2, new int[2]))))
        .hasMessageContaining("leaves 2 sectors");
  }

  @Test
  void theRulesRejectAStaleReadATornPageAndALostFlush() {
    History history = new History(2);
    history.writes.add(new Write(1, 0, 2, 1, 2, true, false));
    history.writes.add(new Write(2, 0, 2, 5, 8, true, false));
    history.flushes.add(new Flush(3, 4));

    history.checkCuts(List.of(new Cut(3, 2, new int[] {0, 1}), new Cut(9, 2, new int[] {1, 2})));
    assertThatThrownBy(() -> history.checkCuts(List.of(new Cut(5, 2, new int[] {1, 0}))))
        .hasMessageContaining("sector 1");

    history.reads.add(new Read(0, new int[] {1, 1}, 7, 9));
    history.checkReads(Long.MAX_VALUE);
    history.reads.add(new Read(0, new int[] {2, 1}, 6, 7));
    assertThatThrownBy(() -> history.checkReads(Long.MAX_VALUE)).hasMessageContaining("torn");
    history.reads.clear();
    history.reads.add(new Read(0, new int[] {1, 1}, 9, 10));
    assertThatThrownBy(() -> history.checkReads(Long.MAX_VALUE)).hasMessageContaining("sector 0");
  }
}
