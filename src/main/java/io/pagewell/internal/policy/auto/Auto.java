package io.pagewell.internal.policy.auto;

import io.pagewell.internal.policy.structure.GhostRing;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.policy.ReplacementPolicy;

/**
 * Evicts the page that promises the fewest hits for the time it would be held, as learned from the
 * pages like it. {@link ReuseRecord} says which pages are alike, {@link Cohorts} groups them by
 * age, and {@link ReuseModel} learns what each group is worth. docs/policies.md gives the reasons.
 */
public final class Auto implements ReplacementPolicy {
  /** Evictions remembered, as a multiple of the capacity: what fits in 200 bytes a page. */
  private static final int HISTORY = 6;

  /** The least time between lessons, which spreads their fixed cost in a small cache. */
  private static final int MIN_LESSON_TICKS = 512;

  private static final int MIN_EPOCH_TICKS = 16;
  private static final int MIN_LESSON_EPOCHS = 2;

  private static final int USAGE = 2;
  private static final int LINK = 4;
  private static final int WIDTH = 6;

  private final Nodes slots;
  private final GhostRing ghosts;
  private final ReuseModel model;
  private final Cohorts cohorts;
  private final LruRival rival;
  private final BreakDetector breaks;
  private final int epochTicks;
  private final int lessonEpochs;
  private int ticksLeft;
  private long epoch;
  private long accessesSinceLesson;

  public Auto(int capacityPages) {
    epochTicks = Math.max(MIN_EPOCH_TICKS, capacityPages / ReuseRecord.EPOCHS_PER_CAPACITY);
    lessonEpochs = Math.max(MIN_LESSON_EPOCHS, MIN_LESSON_TICKS / epochTicks);
    ticksLeft = epochTicks;
    slots = new Nodes(WIDTH, capacityPages);
    ghosts = new GhostRing((long) HISTORY * capacityPages);
    model = new ReuseModel(capacityPages);
    cohorts = new Cohorts(slots, LINK, model);
    breaks = new BreakDetector(capacityPages);
    rival = new LruRival(capacityPages);
  }

  @Override
  public void onHit(int slot) {
    long usage = slots.getLong(slot, USAGE);
    // A burst on the same pages ages nothing else.
    if (ReuseRecord.epoch(usage) != epoch) {
      tick();
    }
    accessesSinceLesson++;
    if (ReuseRecord.epoch(usage) == epoch) {
      model.reusedAtOnce(ReuseRecord.kind(usage));
    } else {
      int cell = Cohorts.cell(usage, epoch);
      cohorts.remove(slot, cell);
      place(slot, reuse(usage, cell, true));
    }
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    tick();
    accessesSinceLesson++;
    long ghost = ghosts.take(page);
    long usage =
        ghost == GhostRing.ABSENT
            ? ReuseRecord.first(epoch)
            : reuse(ghost, Cohorts.cell(ghost, epoch), false);
    int slot = freeSlot == NONE ? evict() : freeSlot;
    slots.ensure(slot);
    slots.setPage(slot, page);
    place(slot, usage);
    return slot;
  }

  @Override
  public void onRemove(int slot) {
    long usage = slots.getLong(slot, USAGE);
    int cell = Cohorts.cell(usage, epoch);
    cohorts.remove(slot, cell);
    model.forget(cell);
    rival.remove(ReuseRecord.epoch(usage));
  }

  private long reuse(long usage, int cell, boolean hit) {
    model.reused(cell);
    breaks.reused(ReuseRecord.epoch(usage), epoch);
    rival.reused(ReuseRecord.epoch(usage), hit);
    return ReuseRecord.next(usage, epoch);
  }

  private void place(int slot, long usage) {
    int kind = ReuseRecord.kind(usage);
    slots.setLong(slot, USAGE, usage);
    cohorts.add(slot, kind);
    model.watch(kind);
    rival.add(epoch);
  }

  private int evict() {
    int slot = cohorts.removeCheapest();
    long dropped = ghosts.add(slots.page(slot), slots.getLong(slot, USAGE));
    if (dropped != GhostRing.ABSENT) {
      model.forget(Cohorts.cell(dropped, epoch));
    }
    return slot;
  }

  private void tick() {
    if (--ticksLeft == 0) {
      ticksLeft = epochTicks;
      startEpoch();
    }
  }

  private void startEpoch() {
    epoch++;
    int agesMoving = Cohorts.agesMoving(epoch);
    model.age(agesMoving);
    cohorts.age(agesMoving);
    rival.startEpoch(epoch);
    if (breaks.startEpoch(epoch)) {
      model.startOver();
    }
    if (epoch % lessonEpochs == 0) {
      model.learn(accessesSinceLesson, !rival.isAhead());
      cohorts.revalue();
      accessesSinceLesson = 0;
    }
  }
}
