package io.pagewell.internal.policy.auto;

import static io.pagewell.internal.policy.auto.Cohorts.AGES;
import static io.pagewell.internal.policy.auto.Cohorts.CELLS;
import static io.pagewell.internal.policy.auto.ReuseRecord.EPOCHS_PER_CAPACITY;
import static io.pagewell.internal.policy.auto.ReuseRecord.KINDS;

import java.util.Arrays;

/**
 * Learns what a page in each cell of {@link Cohorts} is worth.
 *
 * <p>It is a life table. A cell's rate of reuse is the reuses seen there, over the time that pages
 * have waited there, resident or as ghosts. So a page that is still waiting, or is forgotten,
 * counts for just as long as it was watched. A cell's worth is its Gittins index: the most hits for
 * each epoch held that can be expected from keeping its page until it is used or reaches some later
 * age.
 */
final class ReuseModel {
  /** Evidence fades by e in this many capacities of accesses, plus as many times its cell's age. */
  private static final double MEMORY = 6;

  /** The prior expects this many reuses in the time that a page has already waited. */
  private static final double OPTIMISM = 4;

  /** The same for a new page, as most pages are used only once. */
  private static final double NEW_PAGE_OPTIMISM = 1.0 / 4;

  /** Neighbours are used together, so a larger cache needs more reuses to outweigh the prior. */
  private static final double PAGES_PER_PRIOR_REUSE = 512;

  /** A new page must be clearly better to displace one that has proved itself. */
  private static final double NEW_PAGE_DISCOUNT = 2.0 / 3;

  /** Added to fading evidence, so that it never decays into slow subnormal numbers. */
  private static final double FLOOR = 1e-30;

  /** For each age, the mean time since its pages were used. */
  private static final double[] AGE_EPOCHS = ageEpochs();

  /** For each cell, the inverse of the prior's rate. */
  private static final double[] PRIOR_WAIT_EPOCHS = priorWaitEpochs();

  private final int capacityPages;
  private final double priorReuses;

  /** Whole numbers, kept as doubles so that adding them to the waits is vectorised. */
  private final double[] watched = new double[CELLS];

  private final double[] waitedEpochs = new double[CELLS];
  private final double[] reuses = new double[CELLS];
  private final double[] worth = new double[CELLS];

  // A stack of runs of ages: for a page that enters the run, the chance of a hit in it, and the
  // expected time there. The youngest run is on top.
  private final double[] runHits = new double[AGES];
  private final double[] runEpochs = new double[AGES];

  ReuseModel(int capacityPages) {
    this.capacityPages = capacityPages;
    priorReuses = 0.5 + capacityPages / PAGES_PER_PRIOR_REUSE;
    learn(0, true);
  }

  double worth(int cell) {
    return worth[cell];
  }

  /** A page of this kind has just been used, and begins to wait. */
  void watch(int kind) {
    watched[kind]++;
  }

  void reused(int cell) {
    reuses[cell]++;
    watched[cell]--;
  }

  /** A page was used again in the same epoch, so it waits on where it is. */
  void reusedAtOnce(int kind) {
    reuses[kind]++;
  }

  void forget(int cell) {
    watched[cell]--;
  }

  /** Ends an epoch, and moves on the youngest ages. */
  void age(int agesMoving) {
    for (int cell = 0; cell < CELLS; cell++) {
      waitedEpochs[cell] += watched[cell];
    }
    int staying = agesMoving * KINDS;
    for (int cell = staying; cell < staying + KINDS; cell++) {
      watched[cell] += watched[cell - KINDS];
    }
    System.arraycopy(watched, 0, watched, KINDS, staying - KINDS);
    Arrays.fill(watched, 0, KINDS, 0);
  }

  /** Drops all the evidence. */
  void startOver() {
    Arrays.fill(reuses, 0);
    Arrays.fill(waitedEpochs, 0);
  }

  /** Values every cell anew, and then lets the evidence fade by so many accesses. */
  void learn(long accesses, boolean discountNewPages) {
    for (int kind = 0; kind < KINDS; kind++) {
      value(kind, kind == ReuseRecord.NEW && discountNewPages ? NEW_PAGE_DISCOUNT : 1);
    }
    for (int age = 0; age < AGES; age++) {
      // A loop shows itself only once in each pass, so old ages need a long memory.
      double memory = MEMORY * capacityPages * (1 + AGE_EPOCHS[age] / EPOCHS_PER_CAPACITY);
      double kept = memory / (memory + accesses);
      for (int cell = age * KINDS; cell < (age + 1) * KINDS; cell++) {
        reuses[cell] = reuses[cell] * kept + FLOOR;
        waitedEpochs[cell] = waitedEpochs[cell] * kept + FLOOR;
      }
    }
  }

  /** From the oldest age down, each takes in the later runs for as long as they raise its yield. */
  private void value(int kind, double weight) {
    int runs = 0;
    for (int age = AGES - 1; age >= 0; age--) {
      int cell = age * KINDS + kind;
      double rate =
          (reuses[cell] + priorReuses)
              / (waitedEpochs[cell] + priorReuses * PRIOR_WAIT_EPOCHS[cell]);
      double length = Cohorts.lengthEpochs(age);
      // The chance of no reuse is exp(-z), taken as 1 / (1 + z + z²/2).
      double z = rate * length;
      double epochs = length * (1 + z / 2) / (1 + z + z * z / 2);
      double hits = rate * epochs;
      while (runs > 0 && runHits[runs - 1] * epochs > hits * runEpochs[runs - 1]) {
        runs--;
        double stillWaiting = 1 - hits;
        hits += stillWaiting * runHits[runs];
        epochs += stillWaiting * runEpochs[runs];
      }
      runHits[runs] = hits;
      runEpochs[runs++] = epochs;
      worth[cell] = weight * hits / epochs;
    }
  }

  private static double[] ageEpochs() {
    double[] middles = new double[AGES];
    double start = 0;
    for (int age = 0; age < AGES; age++) {
      middles[age] = start + Cohorts.lengthEpochs(age) / 2;
      start += Cohorts.lengthEpochs(age);
    }
    return middles;
  }

  private static double[] priorWaitEpochs() {
    double[] waits = new double[CELLS];
    for (int cell = 0; cell < CELLS; cell++) {
      double gap = ReuseRecord.typicalGapEpochs(cell % KINDS);
      double optimism = cell % KINDS == ReuseRecord.NEW ? NEW_PAGE_OPTIMISM : OPTIMISM;
      waits[cell] = (AGE_EPOCHS[cell / KINDS] + gap + EPOCHS_PER_CAPACITY / 2.0) / optimism;
    }
    return waits;
  }
}
