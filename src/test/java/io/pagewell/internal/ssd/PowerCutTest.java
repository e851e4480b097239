package io.pagewell.internal.ssd;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Runs {@link Trial}s. For a soak, give {@code -Dpagewell.ssdCuts=1000000}. */
class PowerCutTest {
  private static final int LIVES = 40;
  private static final long CUTS = Long.getLong("pagewell.ssdCuts", 5000);
  private static final long FIRST_SEED = Long.getLong("pagewell.ssdSeed", 1);

  @Test
  @Timeout(value = 1, unit = TimeUnit.DAYS) // It counts its steps, and so cannot hang.
  void everyPromiseHoldsThroughEveryCut() {
    Trial.Tally tally = run();
    System.out.println(tally.counts);
    for (String what :
        List.of(
            "cuts in recovery",
            "cuts in write-through",
            "cuts in ordered",
            "cuts in write-back",
            "cuts in close",
            "clean stops",
            "power cuts of the SSD",
            "power cuts of the store",
            "SSD failures",
            "SSDs lost",
            "laps",
            "warm pages")) {
      assertThat(tally.get(what)).as(what).isGreaterThan(CUTS / 200);
    }
  }

  @Test
  void itCatchesAMissingSyncOfTheLog() {
    assertCaught(Mode.WRITE_BACK, rig -> rig.ssd.ignoresSyncs = true, "reads as");
  }

  @Test
  void itCatchesAMissingSyncOfTheStore() {
    assertCaught(Mode.WRITE_BACK, rig -> rig.store.ignoresSyncs = true, "reads as");
  }

  @Test
  void itCatchesEpochsThatReachTheStoreOutOfOrder() {
    assertCaught(Mode.ORDERED, rig -> rig.mode = Mode.WRITE_BACK, "no power cut could have left");
  }

  @Test
  void itCatchesACleanCopyThatOutlivesAWrite() {
    assertCaught(Mode.WRITE_THROUGH, rig -> rig.ssd.ignoresSyncs = true, "a stale copy");
  }

  /** Some trials notice in other ways first, as by the tier's own check of the store. */
  private static void assertCaught(Mode mode, Consumer<Rig> sabotage, String complaint) {
    boolean caught =
        LongStream.range(0, 200)
            .anyMatch(
                seed -> {
                  Trial trial = new Trial(seed, mode, sabotage, new Trial.Tally());
                  return String.valueOf(catchThrowable(() -> trial.run(LIVES))).contains(complaint);
                });
    assertThat(caught).as("a trial complains that " + complaint).isTrue();
  }

  private static Trial.Tally run() {
    Trial.Tally tally = new Trial.Tally();
    for (long seed = FIRST_SEED; tally.get("cuts") < CUTS; seed++) {
      try {
        new Trial(seed, null, rig -> {}, tally).run(LIVES);
      } catch (Exception | AssertionError e) {
        throw new AssertionError("to repeat this, give -Dpagewell.ssdSeed=" + seed, e);
      }
    }
    return tally;
  }
}
