package io.pagewell.internal.policy.auto;

import static io.pagewell.internal.policy.auto.Cohorts.AGES;
import static io.pagewell.internal.policy.auto.Cohorts.CELLS;
import static io.pagewell.internal.policy.auto.ReuseRecord.KINDS;

import java.util.stream.IntStream;

/**
 * What a page in each cell of {@link Cohorts} is worth. That is its Gittins index: the most hits
 * for each epoch held that can be expected from keeping it until it is used or reaches some later
 * age.
 */
final class Valuation {
  /** A page must be clearly better to displace one with a longer record of reuse. */
  private static final double WEIGHT_PER_COUNT_BAND = 4.0 / 3;

  private static final double[] WEIGHTS =
      IntStream.range(0, KINDS)
          .mapToDouble(kind -> StrictMath.pow(WEIGHT_PER_COUNT_BAND, ReuseRecord.countBand(kind)))
          .toArray();

  private static final double[] LENGTH_EPOCHS =
      IntStream.range(0, AGES).mapToDouble(Cohorts::lengthEpochs).toArray();

  private static final int CELL_MASK = 2 * Integer.highestOneBit(CELLS) - 1;

  private final double[] rates = new double[CELLS];
  private final int[] ranks = new int[CELLS];

  // A stack of runs of ages: for a page that enters the run, the chance of a hit in it, and the
  // expected time there. The youngest run is on top.
  private final double[] runHits = new double[AGES];
  private final double[] runEpochs = new double[AGES];

  /**
   * A number that orders cells by their worth, and among equals puts the older first. It is the
   * worth as a float, whose last bits name the cell.
   */
  int rank(int cell) {
    return ranks[cell];
  }

  static int cell(int rank) {
    return ~rank & CELL_MASK;
  }

  /** Values every cell anew, by what the table has learned. */
  void update(LifeTable table) {
    table.learn(rates);
    for (int kind = 0; kind < KINDS; kind++) {
      value(kind);
    }
  }

  /** From the oldest age down, each takes in the later runs for as long as they raise its yield. */
  private void value(int kind) {
    int runs = 0;
    for (int age = AGES - 1; age >= 0; age--) {
      int cell = age * KINDS + kind;
      double rate = rates[cell];
      // The chance of no reuse is exp(-z), taken as 1 / (1 + z + z²/2).
      double z = rate * LENGTH_EPOCHS[age];
      double epochs = LENGTH_EPOCHS[age] * (1 + z / 2) / (1 + z + z * z / 2);
      double hits = rate * epochs;
      while (runs > 0 && runHits[runs - 1] * epochs > hits * runEpochs[runs - 1]) {
        runs--;
        double stillWaiting = 1 - hits;
        hits += stillWaiting * runHits[runs];
        epochs += stillWaiting * runEpochs[runs];
      }
      runHits[runs] = hits;
      runEpochs[runs++] = epochs;
      float worth = (float) (WEIGHTS[kind] * hits / epochs);
      ranks[cell] = (Float.floatToRawIntBits(worth) | CELL_MASK) - cell;
    }
  }
}
