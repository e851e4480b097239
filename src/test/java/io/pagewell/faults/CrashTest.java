package io.pagewell.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.faults.History.Flush;
import io.pagewell.faults.History.Read;
import io.pagewell.faults.History.Write;
import io.pagewell.faults.SimulatedDisk.Cut;
import java.util.List;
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
  void readsAreCurrentAndEveryPowerCutKeepsWhatWasFlushed() {
    Long onlySeed = Long.getLong("pagewell.seed");
    long soakNanos = TimeUnit.MINUTES.toNanos(Long.getLong("pagewell.soakMinutes", 0));
    long startNanos = System.nanoTime();
    long firstSeed = soakNanos == 0 ? 0 : System.currentTimeMillis();
    long plans = 0;
    long cuts = 0;
    long readAheadHits = 0;
    long startedReads = 0;
    for (; plans < PLANS || System.nanoTime() - startNanos < soakNanos; plans++) {
      Trial.Coverage covered = Trial.run(onlySeed == null ? firstSeed + plans : onlySeed);
      cuts += covered.powerCuts();
      readAheadHits += covered.readAheadHits();
      startedReads += covered.startedReads();
    }
    System.out.printf(
        "%d plans from seed %d, %d power cuts, %d pages served from read-ahead,"
            + " %d reads without a thread%n",
        plans, firstSeed, cuts, readAheadHits, startedReads);
    assertThat(cuts).isGreaterThanOrEqualTo(onlySeed == null ? 2000 : PLANS);
    assertThat(readAheadHits).isGreaterThanOrEqualTo(onlySeed == null ? 100 : 0);
    assertThat(startedReads).isGreaterThanOrEqualTo(onlySeed == null ? 1000 : 0);
  }

  @Test
  void theRulesRejectAStaleReadATornPageAndALostFlush() {
    History history = new History(2);
    history.writes.add(new Write(1, 0, 2, 1, 2, true, false));
    history.writes.add(new Write(2, 0, 2, 5, 8, true, false));
    history.flushes.add(new Flush(3, 4));

    history.checkCuts(List.of(new Cut(3, new int[] {0, 1}), new Cut(9, new int[] {1, 2})));
    assertThatThrownBy(() -> history.checkCuts(List.of(new Cut(5, new int[] {1, 0}))))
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
