package io.pagewell.internal.policy.structure;

import static io.pagewell.policy.ReplacementPolicy.NONE;

/**
 * Pages that are remembered but not resident, found by page. Each is in one of two lists, in the
 * order of their adding, and has a few ints of the policy's.
 *
 * <p>The index is chained, since nearly every miss adds one ghost and removes another, and open
 * addressing spends its time on the removals.
 */
public final class Ghosts extends Rings {
  /** The next ghost in the same bucket, or the next free record. */
  private static final int NEXT = LINKS;

  private static final int PAGE = NEXT + 1;
  private static final int DATA = PAGE + 2;
  private static final int END = 0;

  /** Up to here the index is kept sparse, which shortens the chains and costs little. */
  private static final int SPARSE_BUCKETS = 1 << 18;

  /** Runs of this many pages share a cache line of the index, as block traces are full of runs. */
  private static final int RUN_BITS = 4;

  private static final long GOLDEN_RATIO = 0x9e37_79b9_7f4a_7c15L;

  private final int width;
  private final int limit;
  private int[] buckets = new int[1];
  private int firstFree = END;

  /** At most {@code limit} ghosts, or as many as an array holds. */
  public Ghosts(long limit, int dataInts) {
    width = DATA + dataInts;
    this.limit = (int) Math.min(limit, (IntArrays.MAX_LENGTH - HEADS) / width);
  }

  /** The heap that this many ghosts take, with their index. */
  public static long heapBytes(long count, int dataInts) {
    return Integer.BYTES * (count * (DATA + dataInts) + bucketCount(count));
  }

  private static long bucketCount(long records) {
    long wanted = Math.max(records, Math.min(4 * records, SPARSE_BUCKETS));
    return Long.highestOneBit(wanted + wanted / 2);
  }

  public int limit() {
    return limit;
  }

  /** The page's ghost, or {@code NONE}. */
  public int find(long page) {
    for (int ghost = buckets[bucket(page)]; ghost != END; ghost = ints[ghost + NEXT]) {
      if (IntArrays.getLong(ints, ghost + PAGE) == page) {
        return ghost;
      }
    }
    return NONE;
  }

  /** Whether the next {@link #add} needs more memory, if the limit allows it at all. */
  boolean isFull() {
    return firstFree == END;
  }

  /** Allocates now whatever the next {@link #add} would. */
  void ensureRoom() {
    if (isFull() && size() < limit) {
      grow();
    }
  }

  /** Makes a ghost for a page that has none. There must be fewer than the limit. */
  public int add(long page, int list) {
    if (firstFree == END) {
      grow();
    }
    int ghost = firstFree;
    firstFree = ints[ghost + NEXT];
    IntArrays.setLong(ints, ghost + PAGE, page);
    index(ghost, page);
    link(ghost, list);
    return ghost;
  }

  /** Forgets a ghost. Its data can be read until the next {@link #add}. */
  public void remove(int ghost) {
    unlink(ghost);
    int[] all = ints;
    int bucket = bucket(IntArrays.getLong(ints, ghost + PAGE));
    int before = buckets[bucket];
    if (before == ghost) {
      buckets[bucket] = all[ghost + NEXT];
    } else {
      while (all[before + NEXT] != ghost) {
        before = all[before + NEXT];
      }
      all[before + NEXT] = all[ghost + NEXT];
    }
    all[ghost + NEXT] = firstFree;
    firstFree = ghost;
  }

  /** Forgets the oldest ghost of a list, which must not be empty. */
  public void removeOldest(int list) {
    remove(oldestRecord(list));
  }

  /**
   * Forgets the oldest ghosts of list 0 while their time is at most this, and returns how many. It
   * is for policies that keep a time as the first long of each ghost's data.
   */
  public int removeUpTo(long time) {
    int removed = 0;
    for (; size(0) > 0 && longData(oldestRecord(0), 0) <= time; removed++) {
      removeOldest(0);
    }
    return removed;
  }

  public int data(int ghost, int field) {
    return ints[ghost + DATA + field];
  }

  public void setData(int ghost, int field, int value) {
    ints[ghost + DATA + field] = value;
  }

  public long longData(int ghost, int field) {
    return IntArrays.getLong(ints, ghost + DATA + field);
  }

  public void setLongData(int ghost, int field, long value) {
    IntArrays.setLong(ints, ghost + DATA + field, value);
  }

  /** Adds free records when all are in use. If the heap runs out, nothing has changed. */
  private void grow() {
    int usedInts = HEADS + size() * width;
    // Only twice as many come into use, so that expired ghosts do not crowd the processor's cache.
    int records = IntArrays.doubledCount(size(), limit);
    int endInts = HEADS + records * width;
    int[] moreBuckets = new int[(int) bucketCount(records)];
    if (endInts > ints.length) {
      growTo(HEADS + IntArrays.grownCount(size(), limit) * width);
    }
    buckets = moreBuckets;
    for (int ghost = HEADS; ghost < usedInts; ghost += width) {
      index(ghost, IntArrays.getLong(ints, ghost + PAGE));
    }
    for (int free = endInts - width; free >= usedInts; free -= width) {
      ints[free + NEXT] = firstFree;
      firstFree = free;
    }
  }

  private void index(int ghost, long page) {
    int bucket = bucket(page);
    ints[ghost + NEXT] = buckets[bucket];
    buckets[bucket] = ghost;
  }

  private int bucket(long page) {
    return bucket(page, buckets.length);
  }

  /** The page's bucket, of a number that is a power of two. */
  static int bucket(long page, int bucketCount) {
    long run = (page >>> RUN_BITS) * GOLDEN_RATIO;
    run = (run ^ (run >>> 32)) * GOLDEN_RATIO;
    return ((int) (run >>> 32) + (int) page) & (bucketCount - 1);
  }
}
