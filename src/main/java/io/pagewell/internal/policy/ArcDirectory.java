package io.pagewell.internal.policy;

/** The four lists and the target that ARC and CAR share, under the names of their papers. */
final class ArcDirectory {
  static final int T1 = 0;
  static final int T2 = 1;
  static final int B1 = 2;
  static final int B2 = 3;

  private final int capacityPages;
  private final Nodes nodes;
  private final Ghosts ghosts;
  private final Queues lists;

  /** The papers' p: the size that T1 should have. */
  private double target;

  ArcDirectory(int capacityPages) {
    this.capacityPages = capacityPages;
    // Within one miss there may be a ghost more than the capacity.
    nodes = new Nodes(2 + Queues.WIDTH, 2L * capacityPages + 1);
    ghosts = new Ghosts(nodes, capacityPages);
    lists = new Queues(nodes, 2, 4);
  }

  Queues lists() {
    return lists;
  }

  double target() {
    return target;
  }

  /** The page's node in B1 or B2, or {@code NONE}. */
  int findGhost(long page) {
    return ghosts.find(page);
  }

  /** Moves the target towards the list that would have kept this page, and forgets the ghost. */
  void learnFrom(int ghost) {
    double b1 = lists.size(B1);
    double b2 = lists.size(B2);
    target =
        lists.queueOf(ghost) == B1
            ? Math.min(capacityPages, target + Math.max(1, b2 / b1))
            : Math.max(0, target - Math.max(1, b1 / b2));
    forget(ghost);
  }

  /** Evicts the oldest page of T1 or T2 into its list of ghosts. */
  int evictFrom(int list) {
    int slot = lists.removeOldest(list);
    if (lists.size(B1) + lists.size(B2) < ghosts.limit()) {
      lists.add(ghosts.add(nodes.page(slot)), list == T1 ? B1 : B2);
    }
    return slot;
  }

  /** Before a new page enters T1: keeps T1 and B1 within C pages, and all four lists within 2C. */
  void makeRoomInHistory() {
    int first = lists.size(T1) + lists.size(B1);
    if (first >= capacityPages) {
      forget(lists.oldest(B1));
    } else if (first + lists.size(T2) + lists.size(B2) >= 2 * capacityPages) {
      forget(lists.oldest(B2));
    }
  }

  int admit(long page, int slot, int list) {
    nodes.ensure(slot);
    nodes.setPage(slot, page);
    lists.add(slot, list);
    return slot;
  }

  private void forget(int ghost) {
    lists.remove(ghost);
    ghosts.remove(ghost);
  }
}
