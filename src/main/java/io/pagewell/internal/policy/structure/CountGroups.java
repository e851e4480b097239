package io.pagewell.internal.policy.structure;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import java.util.ArrayList;
import java.util.List;

/**
 * Slots grouped by their count of uses, each group from the least recently used. Every step is O(1)
 * but {@link #halveCounts}. Time is the number of calls to {@link #add} and {@link #increment}.
 */
public final class CountGroups {
  private static final int GROUP = 2;
  private static final int LAST_USE = 3;

  private final Nodes slots;

  /** For each group, its link in {@link #byCount} and its count. */
  private final Nodes groups;

  private final NodeList byCount;
  private final FreeSlots freeGroups;
  private final List<NodeList> members = new ArrayList<>();
  private long now;

  public CountGroups(int capacityPages) {
    slots = new Nodes(5, capacityPages);
    // A slot enters its next group before its old one is freed.
    groups = new Nodes(4, capacityPages + 1L);
    byCount = new NodeList(groups, 0);
    freeGroups = new FreeSlots(capacityPages + 1);
  }

  /** The time of the next use. */
  public long now() {
    return now;
  }

  public int groupOf(int slot) {
    return slots.get(slot, GROUP);
  }

  public long count(int slot) {
    return countOfGroup(groupOf(slot));
  }

  public long lastUse(int slot) {
    return slots.getLong(slot, LAST_USE);
  }

  /** The group's least recently used slot, or {@code NONE} if the group is not in use. */
  public int oldestOf(int group) {
    return members.get(group).oldest();
  }

  /** The least recently used of the slots with the lowest count. */
  public int lowest() {
    return oldestOf(byCount.oldest());
  }

  /** Adds a slot with a count of 1. */
  public void add(int slot) {
    slots.ensure(slot);
    enter(slot, groupFor(1, byCount.oldest()));
  }

  public void increment(int slot) {
    int group = groupOf(slot);
    int next = groupFor(countOfGroup(group) + 1, byCount.newer(group));
    remove(slot);
    enter(slot, next);
  }

  public void remove(int slot) {
    int group = groupOf(slot);
    members.get(group).remove(slot);
    freeIfEmpty(group);
  }

  /** Halves every count, rounding up, and returns their new sum. */
  public long halveCounts() {
    long sum = 0;
    for (int group = byCount.oldest(); group != NONE; group = byCount.newer(group)) {
      long count = (countOfGroup(group) + 1) / 2;
      groups.setLong(group, 2, count);
      sum += count * members.get(group).size();
      int lower = byCount.older(group);
      if (lower != NONE && countOfGroup(lower) == count) {
        merge(lower, group);
      }
    }
    return sum;
  }

  private void merge(int from, int into) {
    NodeList source = members.get(from);
    NodeList target = members.get(into);
    int newer = target.oldest();
    while (!source.isEmpty()) {
      int slot = source.removeOldest();
      while (newer != NONE && lastUse(newer) < lastUse(slot)) {
        newer = target.newer(newer);
      }
      target.addBefore(slot, newer);
      slots.set(slot, GROUP, into);
    }
    freeIfEmpty(from);
  }

  /** {@code candidate} is the first group whose count is not lower, or {@code NONE}. */
  private int groupFor(long count, int candidate) {
    if (candidate != NONE && countOfGroup(candidate) == count) {
      return candidate;
    }
    if (freeGroups.peek() == members.size()) {
      groups.ensure(members.size());
      members.add(new NodeList(slots, 0));
    }
    int group = freeGroups.take();
    groups.setLong(group, 2, count);
    byCount.addBefore(group, candidate);
    return group;
  }

  private void enter(int slot, int group) {
    members.get(group).add(slot);
    slots.set(slot, GROUP, group);
    slots.setLong(slot, LAST_USE, now++);
  }

  private void freeIfEmpty(int group) {
    if (members.get(group).isEmpty()) {
      byCount.remove(group);
      freeGroups.release(group);
    }
  }

  private long countOfGroup(int group) {
    return groups.getLong(group, 2);
  }
}
