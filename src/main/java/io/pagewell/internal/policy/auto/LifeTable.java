package io.pagewell.internal.policy.auto;

import static io.pagewell.internal.policy.auto.Cohorts.AGES;
import static io.pagewell.internal.policy.auto.Cohorts.CELLS;
import static io.pagewell.internal.policy.auto.ReuseRecord.EPOCHS_PER_CAPACITY;
import static io.pagewell.internal.policy.auto.ReuseRecord.KINDS;

import java.util.Arrays;

/**
 * Learns the rate at which the pages in each cell of {@link Cohorts} are reused.
 *
 * <p>A cell's evidence is the reuses seen there, and the time that pages have waited there,
 * resident or as ghosts. So a page that is still waiting, or is forgotten, counts for just as long
 * as it was watched. The rate is estimated in three steps, each the prior of the next: from the
 * other kinds at that age, from the cell's long memory, and from its short one.
 */
final class LifeTable {
  /** The long memory fades by e in this many epochs, plus {@link #MEMORY_PER_AGE} times its age. */
  private static final double MEMORY_EPOCHS = 12 * EPOCHS_PER_CAPACITY;

  /** A loop shows itself only once in each pass, so old ages need a longer memory. */
  private static final double MEMORY_PER_AGE = 8;

  private static final double SHORT_MEMORY_SHARE = 1.0 / 32;

  /** The first guess expects this many reuses in the time that a page has already waited. */
  private static final double OPTIMISM = 5;

  /** The same for a new page, as most pages are used only once. */
  private static final double NEW_PAGE_OPTIMISM = 1.0 / 8;

  /** The optimism has halved when a page has waited this many times its usual gap. */
  private static final double OVERDUE_GAPS = 4;

  /** Neighbours are used together, so a larger cache needs more reuses to outweigh a prior. */
  private static final double PAGES_PER_PRIOR_REUSE = 2048;

  /** The first and the last step follow their evidence this many times more slowly. */
  private static final double CAUTION = 6;

  /** Added to fading evidence, so that it never decays into slow subnormal numbers. */
  private static final double FLOOR = 1e-30;

  /** For each age, the mean time since its pages were used. */
  private static final double[] AGE_EPOCHS = ageEpochs();

  private static final double[] GUESSED_RATES = guessedRates();

  private final double priorReuses;

  /** The time between lessons, in epochs of C/16 ticks. A small cache's own epochs are longer. */
  private final double lessonLength;

  /** Whole numbers, kept as doubles so that adding them to the waits is vectorised. */
  private final double[] watched = new double[CELLS];

  // The evidence since the last lesson, in the long memory, and in the short one.
  private final double[] newReuses = new double[CELLS];
  private final double[] newWaits = new double[CELLS];
  private final double[] longReuses = new double[CELLS];
  private final double[] longWaits = new double[CELLS];
  private final double[] shortReuses = new double[CELLS];
  private final double[] shortWaits = new double[CELLS];

  LifeTable(int capacityPages, int lessonTicks) {
    priorReuses = 1 + capacityPages / PAGES_PER_PRIOR_REUSE;
    lessonLength = (double) lessonTicks * EPOCHS_PER_CAPACITY / capacityPages;
  }

  /** A page of this kind has just been used, and begins to wait. */
  void watch(int kind) {
    watched[kind]++;
  }

  void reused(int cell) {
    newReuses[cell]++;
    watched[cell]--;
  }

  /** A page was used again in the same epoch, so it waits on where it is. */
  void reusedAtOnce(int kind) {
    newReuses[kind]++;
  }

  void forget(int cell) {
    watched[cell]--;
  }

  /** Ends an epoch, and moves on the youngest ages. */
  void age(int agesMoving) {
    for (int cell = 0; cell < CELLS; cell++) {
      newWaits[cell] += watched[cell];
    }
    int staying = agesMoving * KINDS;
    for (int cell = staying; cell < staying + KINDS; cell++) {
      watched[cell] += watched[cell - KINDS];
    }
    System.arraycopy(watched, 0, watched, KINDS, staying - KINDS);
    Arrays.fill(watched, 0, KINDS, 0);
  }

  /** Drops the evidence of all earlier lessons. */
  void startOver() {
    Arrays.fill(longReuses, 0);
    Arrays.fill(longWaits, 0);
    Arrays.fill(shortReuses, 0);
    Arrays.fill(shortWaits, 0);
  }

  /** Takes in the new evidence, and gives each cell's reuses for each epoch of waiting. */
  void learn(double[] rates) {
    for (int age = 0; age < AGES; age++) {
      remember(age);
      estimate(age, rates);
    }
    Arrays.fill(newReuses, 0);
    Arrays.fill(newWaits, 0);
  }

  private void remember(int age) {
    double memory = MEMORY_EPOCHS + MEMORY_PER_AGE * AGE_EPOCHS[age];
    double longKept = memory / (memory + lessonLength);
    double shortKept = memory / (memory + lessonLength / SHORT_MEMORY_SHARE);
    for (int cell = age * KINDS; cell < (age + 1) * KINDS; cell++) {
      double reuses = newReuses[cell] + FLOOR;
      double waits = newWaits[cell] + FLOOR;
      longReuses[cell] = longReuses[cell] * longKept + reuses;
      longWaits[cell] = longWaits[cell] * longKept + waits;
      shortReuses[cell] = shortReuses[cell] * shortKept + reuses;
      shortWaits[cell] = shortWaits[cell] * shortKept + waits;
    }
  }

  private void estimate(int age, double[] rates) {
    double cautiousReuses = CAUTION * priorReuses;
    double seen = cautiousReuses;
    double guessed = cautiousReuses;
    for (int cell = age * KINDS; cell < (age + 1) * KINDS; cell++) {
      seen += longReuses[cell];
      guessed += longWaits[cell] * GUESSED_RATES[cell];
    }
    for (int cell = age * KINDS; cell < (age + 1) * KINDS; cell++) {
      // Each estimate is a fraction, reuses over waits, which saves dividing at every step.
      double reuses = GUESSED_RATES[cell] * (seen - longReuses[cell]);
      double waits = guessed - longWaits[cell] * GUESSED_RATES[cell];
      waits = longWaits[cell] * reuses + priorReuses * waits;
      reuses *= longReuses[cell] + priorReuses;
      waits = shortWaits[cell] * reuses + cautiousReuses * waits;
      reuses *= shortReuses[cell] + cautiousReuses;
      rates[cell] = reuses / waits;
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

  private static double[] guessedRates() {
    double[] rates = new double[CELLS];
    for (int cell = 0; cell < CELLS; cell++) {
      double waited = AGE_EPOCHS[cell / KINDS];
      double span = waited + EPOCHS_PER_CAPACITY / 2.0;
      if (cell % KINDS == ReuseRecord.NEW) {
        rates[cell] = NEW_PAGE_OPTIMISM / span;
      } else {
        double gap = ReuseRecord.typicalGapEpochs(cell % KINDS);
        rates[cell] = OPTIMISM / (span + gap) / (1 + waited / (OVERDUE_GAPS * gap));
      }
    }
    return rates;
  }
}
