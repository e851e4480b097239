package io.pagewell.internal.policy.auto;

import static io.pagewell.internal.policy.auto.ReuseRecord.KINDS;
import static io.pagewell.policy.ReplacementPolicy.NONE;

import io.pagewell.internal.policy.structure.Nodes;
import java.util.Arrays;

/**
 * The resident pages of {@link Auto}, in one list for each cell: a kind of page at an age.
 *
 * <p>Ages 0 to 3 last one epoch each. After them, ages 2k + 2 and 2k + 3 move on every 2^k epochs,
 * as the digits of a counter carry. A list moves whole, and joins the next if that one stays. So
 * ageing never visits a page, and a page's cell follows from the epoch of its last use.
 */
final class Cohorts {
  /** The last age begins after some 60 capacities' worth of epochs, and never ends. */
  static final int AGES = 20;

  /**
   * Cells are numbered age × KINDS + kind, so the youngest cell of a kind has the kind's number.
   */
  static final int CELLS = AGES * KINDS;

  private final Nodes slots;
  private final int olderField;
  private final int newerField;
  private final ReuseModel model;

  /** Each list is a ring, so the slot after its newest is its oldest. */
  private final int[] newest = new int[CELLS];

  /** For each age, a bit for each kind that has pages there. */
  private final int[] kindsPresent = new int[AGES];

  private final int[] cheapestAtAge = new int[AGES];
  private final double[] worthAtAge = new double[AGES];

  /** A bit for each age whose cheapest cell must be found again. */
  private int staleAges;

  private int cheapest;

  /** Lists over the fields {@code linkField} and {@code linkField + 1}. */
  Cohorts(Nodes slots, int linkField, ReuseModel model) {
    this.slots = slots;
    this.olderField = linkField;
    this.newerField = linkField + 1;
    this.model = model;
    Arrays.fill(newest, NONE);
    revalue();
  }

  /** The cell, in this epoch, of a page with this {@link ReuseRecord}. */
  static int cell(long usage, long epoch) {
    long used = ReuseRecord.epoch(usage);
    int level = Long.SIZE - 2 - Long.numberOfLeadingZeros((epoch - used) | 2);
    long age = 2L * level + (epoch >> level) - (used >> level);
    return (int) Math.min(age, AGES - 1) * KINDS + ReuseRecord.kind(usage);
  }

  /** How many of the youngest ages move on when this epoch starts. */
  static int agesMoving(long epoch) {
    return Math.min(4 + 2 * Long.numberOfTrailingZeros(epoch), AGES - 1);
  }

  /** The mean time that a page spends at an age. */
  static double lengthEpochs(int age) {
    if (age < 4) {
      // On average a page is used halfway through an epoch.
      return age == 0 ? 0.5 : 1;
    }
    // Of the two lists that join at an even age, the second arrives halfway through.
    return (1 << (age / 2 - 1)) * (age % 2 == 0 ? 0.75 : 1);
  }

  /** Adds a page that has just been used. */
  void add(int slot, int kind) {
    int last = newest[kind];
    newest[kind] = slot;
    if (last == NONE) {
      link(slot, slot);
      kindsPresent[0] |= 1 << kind;
      staleAges |= model.worth(kind) <= worthAtAge[0] ? 1 : 0;
    } else {
      link(slot, slots.get(last, newerField));
      link(last, slot);
    }
  }

  void remove(int slot, int cell) {
    int older = slots.get(slot, olderField);
    if (older == slot) {
      int age = cell / KINDS;
      newest[cell] = NONE;
      kindsPresent[age] &= ~(1 << (cell % KINDS));
      staleAges |= cheapestAtAge[age] == cell ? 1 << age : 0;
    } else {
      link(older, slots.get(slot, newerField));
      if (newest[cell] == slot) {
        newest[cell] = older;
      }
    }
  }

  /** Removes a page of the cell that is worth least, and returns its slot. There must be one. */
  int removeCheapest() {
    if (staleAges != 0) {
      findCheapest();
    }
    int slot = newest[cheapest];
    // Within a cell, worth is taken to slope as it does towards the next age.
    if (cheapest + KINDS >= CELLS || model.worth(cheapest + KINDS) <= model.worth(cheapest)) {
      slot = slots.get(slot, newerField);
    }
    remove(slot, cheapest);
    return slot;
  }

  /** Makes the cohorts of the youngest so many ages one age older. */
  void age(int agesMoving) {
    int staying = agesMoving * KINDS;
    for (int kinds = kindsPresent[agesMoving - 1]; kinds != 0; kinds &= kinds - 1) {
      int cell = staying + Integer.numberOfTrailingZeros(kinds);
      append(cell, newest[cell - KINDS]);
    }
    kindsPresent[agesMoving] |= kindsPresent[agesMoving - 1];
    System.arraycopy(newest, 0, newest, KINDS, staying - KINDS);
    System.arraycopy(kindsPresent, 0, kindsPresent, 1, agesMoving - 1);
    Arrays.fill(newest, 0, KINDS, NONE);
    kindsPresent[0] = 0;
    staleAges |= (2 << agesMoving) - 1;
  }

  /** Finds the cheapest cells again, after the model has changed what cells are worth. */
  void revalue() {
    staleAges = (1 << AGES) - 1;
  }

  private void findCheapest() {
    for (; staleAges != 0; staleAges &= staleAges - 1) {
      findCheapestAt(Integer.numberOfTrailingZeros(staleAges));
    }
    double least = Double.POSITIVE_INFINITY;
    for (int age = AGES - 1; age >= 0; age--) {
      if (worthAtAge[age] < least) {
        least = worthAtAge[age];
        cheapest = cheapestAtAge[age];
      }
    }
  }

  private void findCheapestAt(int age) {
    double least = Double.POSITIVE_INFINITY;
    int found = NONE;
    for (int kinds = kindsPresent[age]; kinds != 0; kinds &= kinds - 1) {
      int cell = age * KINDS + Integer.numberOfTrailingZeros(kinds);
      if (model.worth(cell) < least) {
        least = model.worth(cell);
        found = cell;
      }
    }
    worthAtAge[age] = least;
    cheapestAtAge[age] = found;
  }

  private void append(int cell, int newestArrival) {
    int last = newest[cell];
    if (last != NONE) {
      int oldest = slots.get(last, newerField);
      link(last, slots.get(newestArrival, newerField));
      link(newestArrival, oldest);
    }
    newest[cell] = newestArrival;
  }

  private void link(int older, int newer) {
    slots.set(older, newerField, newer);
    slots.set(newer, olderField, older);
  }
}
