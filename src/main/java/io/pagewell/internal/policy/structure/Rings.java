package io.pagewell.internal.policy.structure;

import java.util.Arrays;

/**
 * Two lists, 0 and 1, of records in one array, for the policies whose speed matters most.
 *
 * <p>Where a {@link NodeList} is general, this is short: a record is known by its index in the
 * array, and each list is a ring through a head record, so no step multiplies or branches. The link
 * to the older record carries the list's number in its sign.
 */
public class Rings {
  /** The ints at the start of each record. */
  static final int LINKS = 2;

  /** The two heads take this much, and the first record follows. */
  static final int HEADS = 2 * LINKS;

  private static final int NEWER = 1;
  private static final int INDEX = Integer.MAX_VALUE;
  private static final int LIST_SHIFT = Integer.SIZE - 1;

  int[] ints = {0, 0, 1 << LIST_SHIFT | LINKS, LINKS};
  private int total;
  private int inSecond;

  public final int size() {
    return total;
  }

  public final int size(int list) {
    return list == 0 ? total - inSecond : inSecond;
  }

  final void growTo(int length) {
    ints = Arrays.copyOf(ints, length);
  }

  public final int listAt(int record) {
    return ints[record] >>> LIST_SHIFT;
  }

  /** The oldest record of a list, which must not be empty. */
  public final int oldestRecord(int list) {
    return ints[list * LINKS + NEWER];
  }

  /** Adds a record that is in no list, as the newest. */
  final void link(int record, int list) {
    attach(ints, record, list);
    total++;
    inSecond += list;
  }

  final void unlink(int record) {
    inSecond -= detach(ints, record);
    total--;
  }

  /** Makes a record the newest of a list, which may be the one that it is in. */
  final void relink(int record, int list) {
    int[] all = ints;
    inSecond += list - detach(all, record);
    attach(all, record, list);
  }

  private static void attach(int[] all, int record, int list) {
    int head = list * LINKS;
    int newest = all[head];
    all[record] = newest;
    all[record + NEWER] = head;
    all[(newest & INDEX) + NEWER] = record;
    all[head] = record | list << LIST_SHIFT;
  }

  /** Takes a record out of its list, and returns the number of that list. */
  private static int detach(int[] all, int record) {
    int older = all[record];
    int newer = all[record + NEWER];
    all[(older & INDEX) + NEWER] = newer;
    all[newer] = older;
    return older >>> LIST_SHIFT;
  }

  /** Reads a record's neighbours, to have them in the processor's cache. */
  final int readNeighbours(int record) {
    return ints[(ints[record] & INDEX) + NEWER] + ints[ints[record + NEWER]];
  }
}
