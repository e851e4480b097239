package io.pagewell.internal.policy.structure;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import java.util.Arrays;

/**
 * The structure that FRD, LIRS and CLOCK-Pro share: a stack in order of recency, and a queue.
 *
 * <p>A resident page is hot, and then in the stack, or cold, and then in the queue. A cold page may
 * also have a history entry in the stack, which outlives its eviction as a ghost. The bottom of the
 * stack is always a hot page, so a page with a history entry was used since that one was.
 *
 * <p>That last fact is all that the stack is asked, so it is not kept. Hot pages, cold pages and
 * ghosts each have a list and a time of last use, and an entry exists if its time is later than the
 * oldest hot page's. A page is then in one list and not in two, and no hit has to prune.
 */
public final class HistoryStack {
  private static final int HOT = 0;
  private static final int COLD = 1;
  private static final long NO_HISTORY = 0;

  private final int capacityPages;

  /** The hot and the cold pages, each with its time of last use. */
  private final SlotLists residents;

  /** Evicted pages in the order of their times of last use, so the expired ones come first. */
  private final Ghosts ghosts;

  private long[] pages = {};
  private long now;

  /** Keeps at most {@code history} × the capacity ghosts. */
  public HistoryStack(int capacityPages, double history) {
    this.capacityPages = capacityPages;
    residents = new SlotLists(capacityPages);
    // Within one miss there may be a ghost more than the limit.
    ghosts = new Ghosts(1L + (int) (history * capacityPages), 2);
  }

  public int hotCount() {
    return residents.size(HOT);
  }

  public boolean isHot(int slot) {
    return residents.listOf(slot) == HOT;
  }

  public boolean hasHistory(int coldSlot) {
    return isInStack(residents.value(coldSlot));
  }

  private boolean isInStack(long time) {
    return hotCount() > 0 && time > residents.value(oldestHot());
  }

  /** The page that is in a slot, or was until its eviction. */
  public long page(int slot) {
    return pages[slot];
  }

  public int oldestHot() {
    return residents.oldest(HOT);
  }

  public int oldestCold() {
    return residents.oldest(COLD);
  }

  /**
   * Begins a miss: forgets the page's ghost, and tells whether there was one. All that the miss
   * needs is allocated first, so if the heap runs out, the stack is as it was.
   */
  public boolean beginMiss(long page, int freeSlot) {
    if (freeSlot == NONE) {
      ghosts.ensureRoom();
    } else if (freeSlot >= pages.length) {
      residents.ensure(freeSlot);
      pages = Arrays.copyOf(pages, IntArrays.grownCount(freeSlot, capacityPages));
    }
    int ghost = ghosts.find(page);
    if (ghost == NONE) {
      return false;
    }
    ghosts.remove(ghost);
    return isInStack(ghosts.longData(ghost, 0));
  }

  public int admitHot(long page, int slot) {
    return admit(page, slot, HOT);
  }

  public int admitCold(long page, int slot) {
    return admit(page, slot, COLD);
  }

  private int admit(long page, int slot, int list) {
    pages[slot] = page;
    residents.add(slot, list, ++now);
    return slot;
  }

  public int prefetch(int[] slots, int count) {
    return residents.prefetch(slots, count);
  }

  /** Puts a page on top of the stack. A cold one stays cold, and is the newest in the queue. */
  public void touch(int slot) {
    residents.move(slot, residents.listOf(slot));
    residents.setValue(slot, ++now);
  }

  /** Makes a cold page that has a history entry the newest hot page. */
  public void promote(int slot) {
    residents.move(slot, HOT);
    residents.setValue(slot, ++now);
  }

  /** Makes the oldest hot page the newest cold page, with no history. */
  public void demoteOldestHot() {
    int slot = oldestHot();
    residents.move(slot, COLD);
    residents.setValue(slot, NO_HISTORY);
  }

  /** Evicts the oldest hot page, which leaves no history, and returns its slot. */
  public int evictOldestHot() {
    int slot = oldestHot();
    residents.remove(slot);
    return slot;
  }

  /**
   * Evicts the oldest cold page, whose history entry becomes a ghost, and returns its slot. End the
   * miss with {@link #dropOldGhosts}.
   */
  public int evictOldestCold() {
    int slot = oldestCold();
    residents.remove(slot);
    if (hasHistory(slot)) {
      ghosts.setLongData(ghosts.add(pages[slot], 0), 0, residents.value(slot));
    }
    return slot;
  }

  /** Drops ghosts to make room for the next one, and returns how many it dropped. */
  public int dropOldGhosts() {
    int dropped = ghosts.isFull() ? dropExpiredGhosts() : 0;
    if (ghosts.size() == ghosts.limit()) {
      ghosts.removeOldest(0);
      dropped++;
    }
    return dropped;
  }

  /** Frees the records of expired ghosts, which count for nothing, and returns how many. */
  public int dropExpiredGhosts() {
    return ghosts.removeUpTo(hotCount() > 0 ? residents.value(oldestHot()) : Long.MAX_VALUE);
  }

  /** Removes a resident page and its history. */
  public void remove(int slot) {
    residents.remove(slot);
  }
}
