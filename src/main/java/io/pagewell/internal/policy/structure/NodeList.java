package io.pagewell.internal.policy.structure;

import static io.pagewell.policy.ReplacementPolicy.NONE;

/**
 * A doubly linked list of nodes, from the oldest to the newest. Its links are two fields of each
 * node. Lists may share those fields if no node is ever in two of them at once.
 */
public final class NodeList {
  /** The link to the older node is stored plus this, so that a fresh record's zero is unlinked. */
  private static final int BIAS = 2;

  private final Nodes nodes;
  private final int olderField;
  private int oldest = NONE;
  private int newest = NONE;
  private int size;

  /** A list over the fields {@code linkField} and {@code linkField + 1}. */
  public NodeList(Nodes nodes, int linkField) {
    this.nodes = nodes;
    this.olderField = linkField;
  }

  public int size() {
    return size;
  }

  public boolean isEmpty() {
    return size == 0;
  }

  /** {@code NONE} if the list is empty. */
  public int oldest() {
    return oldest;
  }

  /** {@code NONE} if the list is empty. */
  public int newest() {
    return newest;
  }

  int older(int node) {
    return nodes.get(node, olderField) - BIAS;
  }

  public int newer(int node) {
    return nodes.get(node, olderField + 1);
  }

  /** Whether the node is in this list or in another that shares its fields. */
  public boolean isLinked(int node) {
    return nodes.get(node, olderField) != 0;
  }

  /** Adds a node as the newest. */
  public void add(int node) {
    join(newest, node);
    nodes.set(node, olderField + 1, NONE);
    newest = node;
    size++;
  }

  /** Adds a node just before {@code newer}, or as the newest if that is {@code NONE}. */
  public void addBefore(int node, int newer) {
    insert(node, newer == NONE ? newest : older(newer), newer);
  }

  public void remove(int node) {
    join(older(node), newer(node));
    nodes.set(node, olderField, 0);
    size--;
  }

  /** Removes and returns the oldest node. The list must not be empty. */
  public int removeOldest() {
    int node = oldest;
    join(NONE, newer(node));
    nodes.set(node, olderField, 0);
    size--;
    return node;
  }

  public void moveToNewest(int node) {
    if (node != newest) {
      remove(node);
      add(node);
    }
  }

  private void insert(int node, int older, int newer) {
    join(older, node);
    join(node, newer);
    size++;
  }

  private void join(int older, int newer) {
    if (older == NONE) {
      oldest = newer;
    } else {
      nodes.set(older, olderField + 1, newer);
    }
    if (newer == NONE) {
      newest = older;
    } else {
      nodes.set(newer, olderField, older + BIAS);
    }
  }
}
