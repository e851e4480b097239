package io.pagewell.internal.policy.auto;

import static io.pagewell.internal.policy.auto.ReuseRecord.KINDS;
import static io.pagewell.policy.ReplacementPolicy.NONE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.policy.published.Frd;
import io.pagewell.internal.policy.structure.FreeSlots;
import io.pagewell.internal.policy.structure.GhostRing;
import io.pagewell.policy.ReplacementPolicy;
import java.util.ArrayList;
import java.util.Arrays;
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
  @ValueSource(ints = {0, ReuseRecord.EPOCH_LIMIT - 3100})
  void thePagesOfAnEpochAreFoundWhereAgeingHasMovedThem(int start) {
    for (int used = start; used < start + 600; used++) {
      int age = 0;
      for (int epoch = used + 1; epoch < used + 2500; epoch++) {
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
  @ValueSource(ints = {1, 2, 9, 10, 11, 100})
  void theShadowEvictsWhatFrdEvicts(int capacity) {
    for (int span : new int[] {2, 4, 8}) {
      int[] steps = steps(span * capacity, 20_000);
      assertThat(slots(new NamedShadow(capacity), capacity, steps))
          .isEqualTo(slots(new Frd(capacity, 10, 2), capacity, steps));
    }
  }

  @Test
  void settingTheClockBackChangesNoEviction() {
    // The clock is set back after 8,192 epochs, when some of the pages are twice too old to keep
    // their epochs.
    int[] steps = steps(3000, 400_000);
    assertThat(slots(new Auto(300, ReuseRecord.EPOCH_LIMIT - 8192), 300, steps))
        .isEqualTo(slots(new Auto(300), 300, steps));
  }

  /** Skewed uses, loops, and now and then the removal of a page, which is given as ~page. */
  private static int[] steps(int pages, int count) {
    Random random = new Random(pages);
    int[] steps = new int[count];
    for (int i = 0; i < count; i++) {
      int page = i / 1000 % 3 == 0 ? i % pages : (int) (pages * Math.pow(random.nextDouble(), 3));
      steps[i] = random.nextInt(200) == 0 ? ~page : page;
    }
    return steps;
  }

  /** The slot of each step's page after the step. */
  private static int[] slots(ReplacementPolicy policy, int capacity, int[] steps) {
    FreeSlots free = new FreeSlots(capacity);
    Map<Integer, Integer> resident = new HashMap<>();
    Integer[] pages = new Integer[capacity];
    return Arrays.stream(steps)
        .map(
            step -> {
              if (step < 0 && resident.containsKey(~step)) {
                int slot = resident.remove(~step);
                policy.onRemove(slot);
                free.release(slot);
                pages[slot] = null;
              } else if (resident.containsKey(step)) {
                policy.onHit(resident.get(step));
              } else if (step >= 0) {
                int slot = policy.onMiss(step, free.count() > 0 ? free.take() : NONE);
                resident.remove(pages[slot]);
                resident.put(step, slot);
                pages[slot] = step;
              }
              return resident.getOrDefault(step, NONE);
            })
        .toArray();
  }

  /** The shadow as a policy of its own, with the marks of evicted pages in a map. */
  private static final class NamedShadow implements ReplacementPolicy {
    private final FrdShadow shadow;
    private final Map<Integer, Integer> marks = new HashMap<>();

    NamedShadow(int capacity) {
      shadow = new FrdShadow(capacity, FrdHistory.GHOSTS_PER_PAGE * capacity);
    }

    @Override
    public void onHit(int slot) {
      shadow.onHit(slot);
    }

    @Override
    public int onMiss(long page, int freeSlot) {
      int place = shadow.onMiss(marks.getOrDefault((int) page, NONE));
      marks.remove((int) page);
      if (freeSlot == NONE) {
        marks.put(shadow.holder(place), shadow.victimMark());
      }
      shadow.setHolder(place, (int) page);
      return place;
    }

    @Override
    public void onRemove(int slot) {
      shadow.onRemove(slot);
    }
  }
}
