package io.pagewell.internal.policy.published;

import static io.pagewell.internal.policy.published.ArcDirectory.T1;
import static io.pagewell.internal.policy.published.ArcDirectory.T2;

import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.SlotLists;
import io.pagewell.policy.ReplacementPolicy;

/** CAR (Bansal and Modha, 2004): ARC with two clocks, so that a hit only sets a bit. */
public final class Car implements ReplacementPolicy {
  private final ArcDirectory directory;
  private final SlotLists lists;
  private final Nodes referenced;

  public Car(int capacityPages) {
    directory = new ArcDirectory(capacityPages);
    lists = directory.lists();
    referenced = new Nodes(1, capacityPages);
  }

  @Override
  public void onHit(int slot) {
    referenced.set(slot, 0, 1);
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot == NONE ? replace() : freeSlot;
    referenced.ensure(slot);
    referenced.set(slot, 0, 0);
    int ghost = directory.findGhost(page);
    if (ghost == NONE) {
      directory.makeRoomInHistory();
      return directory.admit(page, slot, T1);
    }
    directory.learnFrom(ghost);
    return directory.admit(page, slot, T2);
  }

  private int replace() {
    while (true) {
      int clock = lists.size(T1) >= Math.max(1, directory.target()) ? T1 : T2;
      int slot = lists.oldest(clock);
      if (!referenced.clear(slot, 0)) {
        return directory.evictFrom(clock);
      }
      lists.move(slot, T2);
    }
  }

  @Override
  public void onRemove(int slot) {
    lists.remove(slot);
  }
}
