package io.pagewell.internal.policy.structure;

import java.util.Arrays;

/**
 * Numbered records of a few ints each, side by side in one array, so that a record costs one cache
 * miss. The array grows on demand, and new records are all zero.
 */
public final class Nodes {
  /** Where a policy that remembers pages keeps the page's identity: two ints. */
  static final int PAGE = 0;

  private final int width;
  private final int limit;
  private int[] ints = {};

  /** Records of {@code width} ints, at most {@code limit} of them or as many as an array holds. */
  public Nodes(int width, long limit) {
    this.width = width;
    this.limit = (int) Math.min(limit, IntArrays.MAX_LENGTH / width);
  }

  public int limit() {
    return limit;
  }

  /** Makes room for all records up to this one. */
  public void ensure(int node) {
    if (node * width >= ints.length) {
      ints = Arrays.copyOf(ints, IntArrays.grownCount(node, limit) * width);
    }
  }

  public int get(int node, int field) {
    return ints[node * width + field];
  }

  public void set(int node, int field, int value) {
    ints[node * width + field] = value;
  }

  /** Sets a field to zero, and tells whether it was set. */
  public boolean clear(int node, int field) {
    boolean wasSet = get(node, field) != 0;
    set(node, field, 0);
    return wasSet;
  }

  /** Reads the long that takes this field and the next. */
  public long getLong(int node, int field) {
    return IntArrays.getLong(ints, node * width + field);
  }

  public void setLong(int node, int field, long value) {
    IntArrays.setLong(ints, node * width + field, value);
  }

  public long page(int node) {
    return getLong(node, PAGE);
  }

  public void setPage(int node, long page) {
    setLong(node, PAGE, page);
  }
}
