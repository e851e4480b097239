package io.pagewell.internal.policy.auto;

import static io.pagewell.internal.policy.auto.ReuseRecord.KINDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.policy.structure.GhostRing;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.IntUnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AutoPartsTest {
  @ParameterizedTest
  @ValueSource(longs = {0, (1L << 32) - 1000, 1L << 48})
  void thePagesOfAnEpochAreFoundWhereAgeingHasMovedThem(long start) {
    for (long used = start; used < start + 600; used++) {
      int age = 0;
      for (long epoch = used + 1; epoch < used + 2500; epoch++) {
        age += age < Cohorts.agesMoving(epoch) ? 1 : 0;
        if (Cohorts.cell(ReuseRecord.first(used), epoch) != age * KINDS) {
          throw new AssertionError("used in " + used + ", not at age " + age + " in " + epoch);
        }
      }
      assertThat(age).isEqualTo(Cohorts.AGES - 1);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 7, 100})
  void theRingHoldsTheLastEvictionsThatWereNotTaken(int size) {
    GhostRing ring = new GhostRing(size);
    Map<Long, Long> model = new HashMap<>();
    List<Long> added = new ArrayList<>();
    Random random = new Random(size);
    for (int step = 0; step < 5000; step++) {
      long page = random.nextInt(3 * size) - size;
      Long held = model.remove(page);
      assertThat(ring.take(page)).isEqualTo(held == null ? GhostRing.ABSENT : held);
      if (random.nextBoolean()) {
        long oldest = added.size() - size;
        boolean drops = oldest >= 0 && model.remove(added.get((int) oldest), oldest);
        assertThat(ring.add(page, added.size())).isEqualTo(drops ? oldest : GhostRing.ABSENT);
        model.put(page, (long) added.size());
        added.add(page);
      }
    }
  }

  @Test
  void aChangeOfWorkloadIsABreakButSteadyWorkAndScansAreNot() {
    assertThat(breaks(epoch -> epoch - 10)).isEmpty();
    assertThat(breaks(epoch -> epoch < 500 ? epoch - 10 : epoch < 510 ? -1 : epoch - 10))
        .containsExactly(498 + 128);
    // A short scan, which the old pages outlast, and a long one.
    assertThat(breaks(epoch -> epoch < 500 ? epoch - 10 : epoch < 560 ? -1 : epoch - 70)).isEmpty();
    assertThat(breaks(epoch -> epoch < 500 ? epoch - 10 : -1)).isEmpty();
  }

  /** In each epoch, 50 pages of the epoch given for it are reused, unless that is negative. */
  private static List<Integer> breaks(IntUnaryOperator lastUse) {
    BreakDetector detector = new BreakDetector(1000);
    List<Integer> found = new ArrayList<>();
    for (int epoch = 1; epoch < 1000; epoch++) {
      if (detector.startEpoch(epoch)) {
        found.add(epoch);
      }
      for (int page = 0; page < 50 && lastUse.applyAsInt(epoch) >= 0; page++) {
        detector.reused(lastUse.applyAsInt(epoch), epoch);
      }
    }
    return found;
  }

  @ParameterizedTest
  @ValueSource(ints = {90, 120})
  void lruIsAheadOfMissesOnlyOnALoopThatFits(int loopPages) {
    LruRival rival = new LruRival(100);
    for (int access = 0; access < 1000; access++) {
      if (access % 10 == 0) {
        rival.startEpoch(access / 10);
      }
      if (access >= loopPages) {
        rival.reused((access - loopPages) / 10, false);
      }
      rival.add(access / 10);
    }
    assertThat(rival.isAhead()).isEqualTo(loopPages < 100);
  }
}
