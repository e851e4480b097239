package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;

/**
 * Finds the slot with a page's newest version. It is a hash table with linear probing, whose keys
 * stay in {@link Slots}. So a slot must leave it before that slot is used again.
 */
final class Index {
  static final int ABSENT = -1;

  private final Slots slots;
  private final int buckets;

  /** A slot's number plus one, or 0 for an empty bucket. */
  private final NativeMemory table;

  private int size;

  Index(Host host, Slots slots) throws IOException {
    this.slots = slots;
    buckets = slots.count() + slots.count() / 2 + 1;
    table = host.newTable((long) buckets * Integer.BYTES);
  }

  int size() {
    return size;
  }

  int get(long page) {
    return slotIn(bucketOf(page));
  }

  void put(long page, int slot) {
    int bucket = bucketOf(page);
    size += slotIn(bucket) == ABSENT ? 1 : 0;
    store(bucket, slot);
  }

  void remove(long page) {
    int hole = bucketOf(page);
    if (slotIn(hole) == ABSENT) {
      return;
    }
    size--;
    for (int bucket = next(hole); slotIn(bucket) != ABSENT; bucket = next(bucket)) {
      int home = home(slots.pageInSlot(slotIn(bucket)));
      if (distance(home, bucket) >= distance(hole, bucket)) {
        store(hole, slotIn(bucket));
        hole = bucket;
      }
    }
    store(hole, ABSENT);
  }

  /** The page's bucket, or the empty one where it would go. */
  private int bucketOf(long page) {
    int bucket = home(page);
    while (slotIn(bucket) != ABSENT && slots.pageInSlot(slotIn(bucket)) != page) {
      bucket = next(bucket);
    }
    return bucket;
  }

  private int home(long page) {
    return (int) ((Integer.toUnsignedLong(Pages.hash(page)) * buckets) >>> 32);
  }

  private int next(int bucket) {
    return bucket + 1 == buckets ? 0 : bucket + 1;
  }

  private int distance(int from, int to) {
    return to >= from ? to - from : to - from + buckets;
  }

  private int slotIn(int bucket) {
    return table.getInt((long) bucket * Integer.BYTES) - 1;
  }

  private void store(int bucket, int slot) {
    table.putInt((long) bucket * Integer.BYTES, slot + 1);
  }
}
