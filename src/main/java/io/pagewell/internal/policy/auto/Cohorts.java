package io.pagewell.internal.policy.auto;

import static io.pagewell.internal.policy.auto.ReuseRecord.KINDS;
import static io.pagewell.policy.ReplacementPolicy.NONE;

import java.util.Arrays;

/**
 * Resident pages of {@link Auto}, in one list for each cell: a kind of page at an age.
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

  /** Ranks above every cell. */
  private static final int EMPTY = Integer.MAX_VALUE;

  private final Slots slots;
  private final Valuation valuation;

  /** Each list is a ring, so the slot after its newest is its oldest. */
  private final int[] newest = new int[CELLS];

  /**
   * For each age, the rank of one of its cells, such that no occupied cell there ranks lower. It is
   * only made exact when that could change the victim.
   */
  private final int[] bounds = new int[AGES];

  /** Such a rank for all ages together. */
  private int bound;

  Cohorts(Slots slots, Valuation valuation) {
    this.slots = slots;
    this.valuation = valuation;
    Arrays.fill(newest, NONE);
    revalue();
  }

  /** The cell, in this epoch, of a page with this {@link ReuseRecord}. */
  static int cell(int usage, int epoch) {
    int used = ReuseRecord.epoch(usage);
    int level = Integer.SIZE - 2 - Integer.numberOfLeadingZeros((epoch - used) | 2);
    int age = 2 * level + (epoch >> level) - (used >> level);
    return Math.min(age, AGES - 1) * KINDS + ReuseRecord.kind(usage);
  }

  /** How many of the youngest ages move on when this epoch starts. */
  static int agesMoving(int epoch) {
    return Math.min(4 + 2 * Integer.numberOfTrailingZeros(epoch), AGES - 1);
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

  /**
   * Adds a page as the newest of its cell. This and {@link #remove} do without branches, since in a
   * small cache the processor cannot guess whether a cell is empty.
   */
  void add(int slot, int cell) {
    int last = choose(newest[cell] >> 31, slot, newest[cell]);
    newest[cell] = slot;
    slots.link(slot, slot);
    slots.link(slot, slots.newer(last));
    slots.link(last, slot);
    int rank = valuation.rank(cell);
    bounds[cell / KINDS] = Math.min(bounds[cell / KINDS], rank);
    bound = Math.min(bound, rank);
  }

  void remove(int slot, int cell) {
    int older = slots.older(slot);
    slots.link(older, slots.newer(slot));
    int last = choose(ifEqual(newest[cell], slot), older, newest[cell]);
    newest[cell] = choose(ifEqual(last, slot), NONE, last);
  }

  /** The lowest {@link Valuation#rank} of a page here, or more than any if there is none. */
  int lowestRank() {
    if (newest[Valuation.cell(bound)] == NONE) {
      findLowestRank();
    }
    return bound;
  }

  /** Whether a page here ranks below this. */
  boolean hasRankBelow(int rank) {
    return bound < rank && lowestRank() < rank;
  }

  /** Removes a page of the cell that is worth least, and returns its slot. There must be one. */
  int removeCheapest() {
    int cheapest = Valuation.cell(lowestRank());
    int slot = newest[cheapest];
    // Within a cell, worth is taken to slope as it does towards the next age.
    if (cheapest + KINDS >= CELLS || valuation.rank(cheapest + KINDS) < bound) {
      slot = slots.newer(slot);
    }
    remove(slot, cheapest);
    return slot;
  }

  /** Makes the cohorts of the youngest so many ages one age older. */
  void age(int agesMoving) {
    int staying = agesMoving * KINDS;
    for (int cell = staying; cell < staying + KINDS; cell++) {
      if (newest[cell - KINDS] != NONE) {
        append(cell, newest[cell - KINDS]);
      }
    }
    System.arraycopy(newest, 0, newest, KINDS, staying - KINDS);
    Arrays.fill(newest, 0, KINDS, NONE);
    findBounds(agesMoving + 1);
  }

  /** Finds the cheapest cells again, after the valuation has changed. */
  void revalue() {
    findBounds(AGES);
  }

  private void findBounds(int ages) {
    for (int age = 0; age < ages; age++) {
      bounds[age] = lowestRankAt(age);
    }
    bound = lowestBound();
  }

  private void findLowestRank() {
    while (bound != EMPTY && newest[Valuation.cell(bound)] == NONE) {
      int age = Valuation.cell(bound) / KINDS;
      bounds[age] = lowestRankAt(age);
      bound = lowestBound();
    }
  }

  private int lowestBound() {
    int lowest = EMPTY;
    for (int age = 0; age < AGES; age++) {
      lowest = Math.min(lowest, bounds[age]);
    }
    return lowest;
  }

  private int lowestRankAt(int age) {
    int lowest = EMPTY;
    for (int kind = 0; kind < KINDS; kind++) {
      int cell = age * KINDS + kind;
      lowest = Math.min(lowest, valuation.rank(cell) | (newest[cell] >> 31 & EMPTY));
    }
    return lowest;
  }

  /** All ones if two numbers that are not negative are equal, else zero. */
  private static int ifEqual(int one, int other) {
    return ((one ^ other) - 1) >> 31;
  }

  private static int choose(int mask, int ifOnes, int ifZero) {
    return (mask & ifOnes) | (~mask & ifZero);
  }

  private void append(int cell, int newestArrival) {
    int last = newest[cell];
    if (last != NONE) {
      int oldest = slots.newer(last);
      slots.link(last, slots.newer(newestArrival));
      slots.link(newestArrival, oldest);
    }
    newest[cell] = newestArrival;
  }
}
