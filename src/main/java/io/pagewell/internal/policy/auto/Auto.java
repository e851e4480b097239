package io.pagewell.internal.policy.auto;

import io.pagewell.internal.policy.structure.GhostRing;
import io.pagewell.internal.policy.structure.PreparesHits;
import io.pagewell.policy.ReplacementPolicy;

/**
 * Evicts the page that promises the fewest hits for the time it would be held, as far as that
 * cannot leave it more than 5% behind FRD.
 *
 * <p>{@link ReuseRecord} says which pages are alike, {@link Cohorts} groups them by age, {@link
 * LifeTable} learns how soon each group is reused, and {@link Valuation} ranks the groups. {@link
 * FrdShadow} tells which pages FRD would hold, and {@link Credit} when one of those may go.
 * docs/policies.md gives the reasons.
 */
public final class Auto implements ReplacementPolicy, PreparesHits {
  /** Evictions remembered, as a multiple of the capacity: what fits in 200 bytes a page. */
  private static final int HISTORY = 5;

  /** A lesson values all cells anew. A small cache has fewer of them, as their cost is fixed. */
  private static final int MIN_LESSON_TICKS = 1024;

  private static final int MIN_EPOCH_TICKS = 32;

  /** Where the clock restarts: past the last age, and a multiple of every age's length. */
  private static final int RESTART_EPOCH = 4096;

  public static final int RESIDENT_BYTES = Slots.BYTES;

  private final Slots slots;

  /** Evicted pages, each with its usage and its mark in one long. */
  private final GhostRing ghosts;

  private final LifeTable table;
  private final Valuation valuation = new Valuation();

  /** The holder of a place is its page's slot, or the negative of its record among the ghosts. */
  private final FrdShadow shadow;

  private final Credit credit;
  private final BreakDetector breaks;

  /** The pages that FRD holds too. */
  private final Cohorts shared;

  /** The others. A full cache that misses always has one, since FRD has admitted the new page. */
  private final Cohorts own;

  private final int epochTicks;
  private final int lessonEpochs;
  private int ticksLeft;
  private int epochsLeft;
  private int epoch;

  public Auto(int capacityPages) {
    this(capacityPages, 0);
  }

  /** Lets a test start shortly before the clock is set back. */
  Auto(int capacityPages, int firstEpoch) {
    epochTicks = Math.max(MIN_EPOCH_TICKS, capacityPages / ReuseRecord.EPOCHS_PER_CAPACITY);
    lessonEpochs = Math.max(1, MIN_LESSON_TICKS / epochTicks);
    ticksLeft = epochTicks;
    epochsLeft = lessonEpochs;
    epoch = firstEpoch;
    slots = new Slots(capacityPages);
    ghosts = new GhostRing((long) HISTORY * capacityPages);
    table = new LifeTable(capacityPages, lessonEpochs * epochTicks);
    valuation.update(table);
    shared = new Cohorts(slots, valuation);
    own = new Cohorts(slots, valuation);
    // The ghosts must have room for all that FRD knows, even where an array's length limits them.
    int room = ghosts.limit() - ghosts.limit() / 4 - capacityPages;
    shadow =
        new FrdShadow(capacityPages, Math.min(FrdHistory.GHOSTS_PER_PAGE * capacityPages, room));
    credit = new Credit(capacityPages);
    breaks = new BreakDetector(capacityPages);
  }

  /** The heap that the ghosts and the shadow take when both are full. */
  public static long historyBytes(long pages) {
    return GhostRing.heapBytes(HISTORY * pages) + FrdShadow.heapBytes(pages);
  }

  @Override
  public int prepareHits(int[] hits, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++) {
      sum += slots.usage(hits[i]);
    }
    for (int i = 0; i < count; i++) {
      sum += slots.older(slots.newer(hits[i])) + slots.newer(slots.older(hits[i]));
      sum += shadow.prefetch(slots.mark(hits[i]));
    }
    return sum;
  }

  @Override
  public void onHit(int slot) {
    // A burst on the same pages ages nothing else.
    if (ReuseRecord.epoch(slots.usage(slot)) != epoch) {
      tick();
    }
    int usage = slots.usage(slot);
    int mark = slots.mark(slot);
    int cell = Cohorts.cell(usage, epoch);
    if (FrdShadow.isPlace(mark)) {
      credit.bothHit();
      shadow.onHit(mark);
      if (ReuseRecord.epoch(usage) == epoch) {
        table.reusedAtOnce(cell);
        return;
      }
      shared.remove(slot, cell);
    } else {
      credit.onlyAutoHit();
      own.remove(slot, cell);
      share(slot, missInShadow(mark));
    }
    add(slot, reuse(usage, cell));
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    tick();
    int usage = ReuseRecord.first(epoch);
    int mark = NONE;
    long ghost = ghosts.take(page);
    if (ghost != GhostRing.ABSENT) {
      usage = reuse(usage(ghost), Cohorts.cell(usage(ghost), epoch));
      mark = mark(ghost);
    }
    if (FrdShadow.isPlace(mark)) {
      credit.onlyFrdHit();
      shadow.onHit(mark);
    } else {
      mark = missInShadow(mark);
    }
    int slot = freeSlot == NONE ? evict() : freeSlot;
    slots.ensure(slot);
    slots.setPage(slot, page);
    share(slot, mark);
    add(slot, usage);
    return slot;
  }

  @Override
  public void onRemove(int slot) {
    int cell = Cohorts.cell(slots.usage(slot), epoch);
    int mark = slots.mark(slot);
    if (FrdShadow.isPlace(mark)) {
      shared.remove(slot, cell);
      shadow.onRemove(mark);
    } else {
      own.remove(slot, cell);
    }
    table.forget(cell);
  }

  private int reuse(int usage, int cell) {
    table.reused(cell);
    breaks.reused(ReuseRecord.epoch(usage), epoch);
    return ReuseRecord.next(usage, epoch);
  }

  private void share(int slot, int place) {
    slots.setMark(slot, place);
    shadow.setHolder(place, slot);
  }

  /** Files a page that has just been used, and which FRD therefore holds. */
  private void add(int slot, int usage) {
    int kind = ReuseRecord.kind(usage);
    slots.setUsage(slot, usage);
    shared.add(slot, kind);
    table.watch(kind);
  }

  /** Returns the place that FRD gives the page, and gives FRD's victim its new mark. */
  private int missInShadow(int mark) {
    boolean evicts = shadow.isFull();
    int place = shadow.onMiss(mark);
    if (evicts) {
      int holder = shadow.holder(place);
      if (holder >= 0) {
        int cell = Cohorts.cell(slots.usage(holder), epoch);
        shared.remove(holder, cell);
        own.add(holder, cell);
        slots.setMark(holder, shadow.victimMark());
      } else {
        ghosts.setValue(-holder, ghost(usage(ghosts.value(-holder)), shadow.victimMark()));
        credit.release();
      }
    }
    return place;
  }

  private int evict() {
    boolean risks = credit.coversAnotherPage() && shared.hasRankBelow(own.lowestRank());
    int slot = (risks ? shared : own).removeCheapest();
    int mark = slots.mark(slot);
    long dropped = ghosts.oldestValue();
    // The shadow is exact only if no mark that it still needs is lost.
    while (dropped != GhostRing.ABSENT && shadow.knows(mark(dropped))) {
      ghosts.spareOldest();
      dropped = ghosts.oldestValue();
    }
    ghosts.add(slots.page(slot), ghost(slots.usage(slot), mark));
    if (dropped != GhostRing.ABSENT) {
      table.forget(Cohorts.cell(usage(dropped), epoch));
    }
    if (risks) {
      credit.risk();
      shadow.setHolder(mark, -ghosts.newest());
    }
    return slot;
  }

  private static long ghost(int usage, int mark) {
    return (long) usage << Integer.SIZE | Integer.toUnsignedLong(mark);
  }

  private static int usage(long ghost) {
    return (int) (ghost >>> Integer.SIZE);
  }

  private static int mark(long ghost) {
    return (int) ghost;
  }

  private void tick() {
    if (--ticksLeft == 0) {
      ticksLeft = epochTicks;
      startEpoch();
    }
  }

  private void startEpoch() {
    if (++epoch == ReuseRecord.EPOCH_LIMIT) {
      setClockBack();
    }
    int agesMoving = Cohorts.agesMoving(epoch);
    table.age(agesMoving);
    shared.age(agesMoving);
    own.age(agesMoving);
    if (breaks.startEpoch(epoch)) {
      table.startOver();
    }
    if (--epochsLeft == 0) {
      epochsLeft = lessonEpochs;
      valuation.update(table);
      shared.revalue();
      own.revalue();
    }
  }

  /** Keeps epochs within a record's bits, and leaves every page in its cell. */
  private void setClockBack() {
    int back = epoch - RESTART_EPOCH;
    epoch = RESTART_EPOCH;
    for (int record = 1; record <= ghosts.used(); record++) {
      long ghost = ghosts.value(record);
      if (ghost != GhostRing.ABSENT) {
        ghosts.setValue(record, ghost(ReuseRecord.setBack(usage(ghost), back), mark(ghost)));
      }
    }
    for (int slot = 0; slot < slots.count(); slot++) {
      slots.setUsage(slot, ReuseRecord.setBack(slots.usage(slot), back));
    }
  }
}
