package io.pagewell.internal.policy.structure;

import java.util.Arrays;

/** A few lists over the same nodes, where each node knows which one it is in. */
public final class Queues {
  /** The fields that a node needs: two links and the number of its queue. */
  public static final int WIDTH = 3;

  private final Nodes nodes;
  private final int numberField;
  private final NodeList[] lists;

  /** Queues numbered from 0, over the fields from {@code firstField}. */
  public Queues(Nodes nodes, int firstField, int count) {
    this.nodes = nodes;
    this.numberField = firstField + 2;
    this.lists = new NodeList[count];
    Arrays.setAll(lists, queue -> new NodeList(nodes, firstField));
  }

  public boolean isQueued(int node) {
    return lists[0].isLinked(node);
  }

  public int queueOf(int node) {
    return nodes.get(node, numberField);
  }

  public int size(int queue) {
    return lists[queue].size();
  }

  /** The oldest node of a queue, or {@code NONE} if it is empty. */
  public int oldest(int queue) {
    return lists[queue].oldest();
  }

  /** The newest node of a queue, or {@code NONE} if it is empty. */
  public int newest(int queue) {
    return lists[queue].newest();
  }

  /** Adds a node that is in no queue, as the newest. */
  public void add(int node, int queue) {
    nodes.set(node, numberField, queue);
    lists[queue].add(node);
  }

  /** Makes a node the newest of a queue, which may be the one that it is in. */
  public void move(int node, int queue) {
    remove(node);
    add(node, queue);
  }

  public void remove(int node) {
    lists[queueOf(node)].remove(node);
  }

  /** Removes and returns the oldest node of a queue, which must not be empty. */
  public int removeOldest(int queue) {
    return lists[queue].removeOldest();
  }
}
