package io.pagewell.internal.policy.auto;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.SlotLists;

/**
 * Simulates the cache that {@code frd} would have at its defaults, hit for hit.
 *
 * <p>It knows no page by name, since a second index would cost more time and memory than all the
 * rest. The caller keeps a <i>mark</i> with each page instead. A mark that is not negative is the
 * page's <i>place</i>, which is its slot in the simulated cache. Any other is NONE, or a ticket of
 * {@link FrdHistory}. In turn each place has a <i>holder</i>, by which the caller finds its mark.
 */
final class FrdShadow {
  private static final int STACK_PERCENT = 90;
  private static final int STACK = 0;
  private static final int FILTER = 1;
  private static final long NO_HISTORY = 0;

  /** A list record and a holder. */
  private static final int PLACE_BYTES = 20;

  private final int capacityPages;
  private final int stackPages;

  /** The places in use, each with its time of last use. */
  private final SlotLists lists;

  /** For a free place, the next free one. */
  private final Nodes holders;

  private final FrdHistory history;
  private int firstFree = NONE;
  private int everUsed;
  private long now;
  private int victimMark;

  FrdShadow(int capacityPages, int maxGhosts) {
    this.capacityPages = capacityPages;
    stackPages = (int) ((long) capacityPages * STACK_PERCENT / 100);
    lists = new SlotLists(capacityPages);
    holders = new Nodes(1, capacityPages);
    history = new FrdHistory(capacityPages, maxGhosts);
  }

  static long heapBytes(long pages) {
    return PLACE_BYTES * pages + FrdHistory.heapBytes(pages);
  }

  static boolean isPlace(int mark) {
    return mark >= 0;
  }

  /** Whether FRD holds or remembers the page, so that its mark must be kept. */
  boolean knows(int mark) {
    return isPlace(mark) || isInStack(history.time(mark));
  }

  /** Whether the next miss evicts a page. */
  boolean isFull() {
    return firstFree == NONE && everUsed == capacityPages;
  }

  /** Reads what a hit on this page reads first. The result means nothing. */
  int prefetch(int mark) {
    return lists.listOf(Math.max(mark, 0));
  }

  void onHit(int place) {
    lists.move(place, lists.listOf(place));
    lists.setValue(place, ++now);
  }

  /**
   * Admits a page whose mark is no place, and returns its place. If the cache was full, that place
   * still has the victim's holder, and the victim is due the {@link #victimMark}.
   */
  int onMiss(int mark) {
    boolean remembered = isInStack(history.take(mark));
    boolean stackIsFull = lists.size(STACK) == stackPages;
    int place;
    if (isFull()) {
      place = lists.oldest(remembered ? STACK : FILTER);
      long lastUse = lists.value(place);
      victimMark = !remembered && isInStack(lastUse) ? history.add(lastUse) : NONE;
      lists.move(place, remembered ? STACK : FILTER);
      lists.setValue(place, ++now);
    } else {
      if (remembered && stackIsFull) {
        demoteOldest();
      }
      place = takeFreePlace();
      lists.add(place, remembered || !stackIsFull ? STACK : FILTER, ++now);
    }
    return place;
  }

  void onRemove(int place) {
    lists.remove(place);
    holders.set(place, 0, firstFree);
    firstFree = place;
  }

  int victimMark() {
    return victimMark;
  }

  int holder(int place) {
    return holders.get(place, 0);
  }

  void setHolder(int place, int holder) {
    holders.set(place, 0, holder);
  }

  private boolean isInStack(long lastUse) {
    return lastUse != NO_HISTORY
        && lists.size(STACK) > 0
        && lastUse > lists.value(lists.oldest(STACK));
  }

  /** A removal has left room in the filter, so no page need leave the cache. */
  private void demoteOldest() {
    int place = lists.oldest(STACK);
    lists.move(place, FILTER);
    lists.setValue(place, NO_HISTORY);
  }

  private int takeFreePlace() {
    int place = firstFree;
    if (place == NONE) {
      holders.ensure(everUsed);
      return everUsed++;
    }
    firstFree = holder(place);
    return place;
  }
}
