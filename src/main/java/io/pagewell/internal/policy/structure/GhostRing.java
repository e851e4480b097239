package io.pagewell.internal.policy.structure;

/**
 * The pages of the last so many evictions, each with a long that is not negative. A page that is
 * taken leaves a hole until the ring comes round, which saves the links of a {@link GhostQueue}.
 */
public final class GhostRing {
  /** Stands for the value of a page that is not here. */
  public static final long ABSENT = -1;

  private static final int VALUE = 2;

  /** The next record in the same bucket. */
  private static final int NEXT = 4;

  private static final int WIDTH = 5;

  /** Record 0 is never used, so that a fresh bucket is empty. */
  private static final int END = 0;

  private final Nodes records;
  private int[] buckets = new int[1];
  private int newest;
  private int used;

  public GhostRing(long evictions) {
    records = new Nodes(WIDTH, evictions + 1);
  }

  /** The evictions that it holds, which are fewer than were asked for if no array is that long. */
  public int limit() {
    return records.limit() - 1;
  }

  /** The heap that a ring of this many evictions takes, with its index. */
  public static long heapBytes(long evictions) {
    return Integer.BYTES * (evictions * WIDTH + Long.highestOneBit(1 + evictions * 4 / 3));
  }

  /** Forgets a page, and returns its value or {@link #ABSENT}. */
  public long take(long page) {
    int record = buckets[Ghosts.bucket(page, buckets.length)];
    while (record != END && records.page(record) != page) {
      record = records.get(record, NEXT);
    }
    return record == END ? ABSENT : clear(record);
  }

  /** Adds a page that is not here. Returns the value of the one it replaces, or {@link #ABSENT}. */
  public long add(long page, long value) {
    int next = next();
    long dropped = ABSENT;
    if (next > used) {
      grow();
    } else if (records.getLong(next, VALUE) != ABSENT) {
      dropped = clear(next);
    }
    newest = next;
    records.setPage(newest, page);
    records.setLong(newest, VALUE, value);
    link(newest);
    return dropped;
  }

  /** The value that the next {@link #add} would replace, or {@link #ABSENT}. */
  public long oldestValue() {
    return next() > used ? ABSENT : value(next());
  }

  /** Keeps the page of {@link #oldestValue} for another turn of the ring. */
  public void spareOldest() {
    newest = next();
  }

  /**
   * The record of the page just added: a positive number, which is that page's while it is here.
   */
  public int newest() {
    return newest;
  }

  /** The highest record so far. */
  public int used() {
    return used;
  }

  public long value(int record) {
    return records.getLong(record, VALUE);
  }

  public void setValue(int record, long value) {
    records.setLong(record, VALUE, value);
  }

  private int next() {
    return newest + 1 == records.limit() ? 1 : newest + 1;
  }

  private long clear(int record) {
    int bucket = Ghosts.bucket(records.page(record), buckets.length);
    int before = buckets[bucket];
    if (before == record) {
      buckets[bucket] = records.get(record, NEXT);
    } else {
      while (records.get(before, NEXT) != record) {
        before = records.get(before, NEXT);
      }
      records.set(before, NEXT, records.get(record, NEXT));
    }
    long value = records.getLong(record, VALUE);
    records.setLong(record, VALUE, ABSENT);
    return value;
  }

  /** Makes room for one more record, with at least two buckets for every three. */
  private void grow() {
    records.ensure(used + 1);
    if (used == buckets.length + buckets.length / 2) {
      buckets = new int[2 * buckets.length];
      for (int record = 1; record <= used; record++) {
        if (records.getLong(record, VALUE) != ABSENT) {
          link(record);
        }
      }
    }
    used++;
  }

  private void link(int record) {
    int bucket = Ghosts.bucket(records.page(record), buckets.length);
    records.set(record, NEXT, buckets[bucket]);
    buckets[bucket] = record;
  }
}
