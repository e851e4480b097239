package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.Ghosts;
import io.pagewell.internal.policy.structure.SlotLists;

/** The four lists and the target that ARC and CAR share, under the names of their papers. */
final class ArcDirectory {
  static final int T1 = 0;
  static final int T2 = 1;

  // A page's ghost goes to the list with the same number.
  private static final int B1 = T1;
  private static final int B2 = T2;

  private final int capacityPages;

  /** The slots of T1 and T2, each with its page. */
  private final SlotLists residents;

  private final Ghosts ghosts;

  /** The papers' p: the size that T1 should have. */
  private double target;

  ArcDirectory(int capacityPages) {
    this.capacityPages = capacityPages;
    residents = new SlotLists(capacityPages);
    // Within one miss there may be a ghost more than the capacity.
    ghosts = new Ghosts(capacityPages + 1L, 0);
  }

  /** The lists of resident pages, T1 and T2. */
  SlotLists lists() {
    return residents;
  }

  double target() {
    return target;
  }

  /** The page's ghost in B1 or B2, or {@code NONE}. */
  int findGhost(long page) {
    return ghosts.find(page);
  }

  boolean isInB2(int ghost) {
    return ghosts.listAt(ghost) == B2;
  }

  /** Moves the target towards the list that would have kept this page, and forgets the ghost. */
  void learnFrom(int ghost) {
    double b1 = ghosts.size(B1);
    double b2 = ghosts.size(B2);
    target =
        isInB2(ghost)
            ? Math.max(0, target - Math.max(1, b1 / b2))
            : Math.min(capacityPages, target + Math.max(1, b2 / b1));
    ghosts.remove(ghost);
  }

  /** Evicts the oldest page of T1 or T2 into its list of ghosts. */
  int evictFrom(int list) {
    int slot = residents.oldest(list);
    residents.remove(slot);
    if (ghosts.size() < ghosts.limit()) {
      ghosts.add(residents.value(slot), list);
    }
    return slot;
  }

  /** Before a new page enters T1: keeps T1 and B1 within C pages, and all four lists within 2C. */
  void makeRoomInHistory() {
    boolean firstIsFull = residents.size(T1) + ghosts.size(B1) >= capacityPages;
    if (firstIsFull || residents.size() + ghosts.size() >= 2 * capacityPages) {
      ghosts.removeOldest(firstIsFull ? B1 : B2);
    }
  }

  int admit(long page, int slot, int list) {
    residents.add(slot, list, page);
    return slot;
  }
}
