package io.pagewell.internal.policy;

import java.util.Arrays;

/** A few lists over the same nodes, where each node knows which one it is in. */
final class Queues {
  /** The fields that a node needs: two links and the number of its queue. */
  static final int WIDTH = 3;

  private final Nodes nodes;
  private final int numberField;
  private final NodeList[] lists;

  /** Queues numbered from 0, over the fields from {@code firstField}. */
  Queues(Nodes nodes, int firstField, int count) {
    this.nodes = nodes;
    this.numberField = firstField + 2;
    this.lists = new NodeList[count];
    Arrays.setAll(lists, queue -> new NodeList(nodes, firstField));
  }

  boolean isQueued(int node) {
    return lists[0].isLinked(node);
  }

  int queueOf(int node) {
    return nodes.get(node, numberField);
  }

  int size(int queue) {
    return lists[queue].size();
  }

  /** {@code NONE} if the queue is empty. */
  int oldest(int queue) {
    return lists[queue].oldest();
  }

  /** {@code NONE} if the queue is empty. */
  int newest(int queue) {
    return lists[queue].newest();
  }

  /** Adds a node that is in no queue, as the newest. */
  void add(int node, int queue) {
    nodes.set(node, numberField, queue);
    lists[queue].add(node);
  }

  /** Makes a node the newest of a queue, which may be the one that it is in. */
  void move(int node, int queue) {
    remove(node);
    add(node, queue);
  }

  void remove(int node) {
    lists[queueOf(node)].remove(node);
  }

  /** The queue must not be empty. */
  int removeOldest(int queue) {
    return lists[queue].removeOldest();
  }
}
