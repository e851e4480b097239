package io.pagewell.internal.policy.structure;

/** The occupied slots in two lists, each slot with one long of the policy's. */
public final class SlotLists extends Rings {
  /** A record has four ints: two links, and the slot's value. */
  private static final int WIDTH_BITS = 2;

  private final int capacityPages;

  public SlotLists(int capacityPages) {
    this.capacityPages = capacityPages;
  }

  private static int record(int slot) {
    return HEADS + (slot << WIDTH_BITS);
  }

  public int listOf(int slot) {
    return listAt(record(slot));
  }

  /** The oldest slot of a list, which must not be empty. */
  public int oldest(int list) {
    return (oldestRecord(list) - HEADS) >> WIDTH_BITS;
  }

  public long value(int slot) {
    return IntArrays.getLong(ints, record(slot) + LINKS);
  }

  public void setValue(int slot, long value) {
    IntArrays.setLong(ints, record(slot) + LINKS, value);
  }

  /** Makes room for all slots up to this one. */
  void ensure(int slot) {
    if (record(slot) >= ints.length) {
      growTo(record(IntArrays.grownCount(slot, capacityPages)));
    }
  }

  /** Adds a slot that is in no list, as the newest. */
  public void add(int slot, int list, long value) {
    ensure(slot);
    link(record(slot), list);
    setValue(slot, value);
  }

  /** Makes a slot the newest of a list, which may be the one that it is in. */
  public void move(int slot, int list) {
    relink(record(slot), list);
  }

  /** Takes a slot out of its list. The slot's value can still be read. */
  public void remove(int slot) {
    unlink(record(slot));
  }

  /** Reads these slots and then their neighbours, in loops so short that many reads overlap. */
  public int prefetch(int[] slots, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++) {
      sum += ints[record(slots[i])];
    }
    for (int i = 0; i < count; i++) {
      sum += readNeighbours(record(slots[i]));
    }
    return sum;
  }
}
