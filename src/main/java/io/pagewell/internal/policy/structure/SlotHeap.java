package io.pagewell.internal.policy.structure;

import java.util.Arrays;

/** Slots ordered by a key, lowest first. Among equal keys, the one that was put first is lowest. */
public final class SlotHeap {
  /** Four keys lie in one cache line, and halve the depth. */
  private static final int CHILDREN = 4;

  /** The slot's place in the heap plus one, or zero. */
  private static final int PLACE = 0;

  private static final int STAMP = 1;

  private final int capacityPages;
  private final Nodes nodes;
  private long[] keys = {};
  private int[] slots = {};
  private int size;
  private long stamp;

  public SlotHeap(int capacityPages) {
    this.capacityPages = capacityPages;
    this.nodes = new Nodes(3, capacityPages);
  }

  public boolean isEmpty() {
    return size == 0;
  }

  /** The slot with the lowest key. The heap must not be empty. */
  public int lowest() {
    return slots[0];
  }

  /** The key of a slot that is in the heap. */
  public long key(int slot) {
    return keys[nodes.get(slot, PLACE) - 1];
  }

  /** Adds the slot, or changes its key. */
  public void put(int slot, long key) {
    nodes.ensure(slot);
    nodes.setLong(slot, STAMP, stamp++);
    int place = nodes.get(slot, PLACE) - 1;
    settle(place < 0 ? append() : place, slot, key);
  }

  /** Removes a slot, which must be in the heap. */
  public void remove(int slot) {
    int place = nodes.get(slot, PLACE) - 1;
    nodes.set(slot, PLACE, 0);
    if (place != --size) {
      settle(place, slots[size], keys[size]);
    }
  }

  private int append() {
    if (size == keys.length) {
      int length = IntArrays.grownCount(size, capacityPages);
      // The keys come last: their length is what says that both arrays have grown.
      slots = Arrays.copyOf(slots, length);
      keys = Arrays.copyOf(keys, length);
    }
    return size++;
  }

  private void settle(int hole, int slot, long key) {
    int risen = rise(hole, slot, key);
    place(risen == hole ? sink(hole, slot, key) : risen, slot, key);
  }

  private int rise(int hole, int slot, long key) {
    while (hole > 0) {
      int parent = (hole - 1) / CHILDREN;
      if (isBelow(parent, slot, key)) {
        break;
      }
      place(hole, slots[parent], keys[parent]);
      hole = parent;
    }
    return hole;
  }

  private int sink(int hole, int slot, long key) {
    for (int first = hole * CHILDREN + 1; first < size; first = hole * CHILDREN + 1) {
      int lowest = first;
      for (int child = first + 1; child < Math.min(size, first + CHILDREN); child++) {
        if (isBelow(child, slots[lowest], keys[lowest])) {
          lowest = child;
        }
      }
      if (!isBelow(lowest, slot, key)) {
        break;
      }
      place(hole, slots[lowest], keys[lowest]);
      hole = lowest;
    }
    return hole;
  }

  private boolean isBelow(int place, int slot, long key) {
    return keys[place] == key
        ? nodes.getLong(slots[place], STAMP) < nodes.getLong(slot, STAMP)
        : keys[place] < key;
  }

  private void place(int place, int slot, long key) {
    keys[place] = key;
    slots[place] = slot;
    nodes.set(slot, PLACE, place + 1);
  }
}
