package io.pagewell.internal.policy.published;

import static io.pagewell.internal.policy.published.ArcDirectory.T1;
import static io.pagewell.internal.policy.published.ArcDirectory.T2;

import io.pagewell.internal.policy.structure.PreparesHits;
import io.pagewell.internal.policy.structure.SlotLists;
import io.pagewell.policy.ReplacementPolicy;

/** ARC (Megiddo and Modha, 2003): two LRU lists, whose ghosts move the line between them. */
public final class Arc implements ReplacementPolicy, PreparesHits {
  private final ArcDirectory directory;
  private final SlotLists lists;

  public Arc(int capacityPages) {
    directory = new ArcDirectory(capacityPages);
    lists = directory.lists();
  }

  @Override
  public int prepareHits(int[] slots, int count) {
    return lists.prefetch(slots, count);
  }

  @Override
  public void onHit(int slot) {
    lists.move(slot, T2);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int ghost = directory.findGhost(page);
    if (ghost == NONE) {
      int slot = freeSlot == NONE ? replace(false) : freeSlot;
      // Where T1 fills the cache this drops the ghost just made, which is the paper's case IV A.
      directory.makeRoomInHistory();
      return directory.admit(page, slot, T1);
    }
    boolean wasInB2 = directory.isInB2(ghost);
    directory.learnFrom(ghost);
    return directory.admit(page, freeSlot == NONE ? replace(wasInB2) : freeSlot, T2);
  }

  private int replace(boolean wasInB2) {
    int t1 = lists.size(T1);
    boolean overTarget = t1 > directory.target() || (wasInB2 && t1 == directory.target());
    return directory.evictFrom((t1 > 0 && overTarget) || lists.size(T2) == 0 ? T1 : T2);
  }

  @Override
  public void onRemove(int slot) {
    lists.remove(slot);
  }
}
