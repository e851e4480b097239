package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.NodeList;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.policy.ReplacementPolicy;
import java.util.Arrays;

/**
 * FBR (Robinson and Devarakonda, 1990): an LRU stack in three sections. Hits in the new section are
 * not counted, and the victim is the page of the old section with the lowest count.
 */
public final class Fbr implements ReplacementPolicy {
  // The middle section lies between the new and the old one.
  private static final int NEW = 0;
  private static final int OLD = 2;

  private static final int SECTION = 2;
  private static final int CHAIN_LINK = 3;
  private static final int COUNT = 5;

  private final int[] sectionPages;
  private final double meanLimit;
  private final Nodes nodes;
  private final NodeList[] sections = new NodeList[3];

  /** The old section's pages of each count from 1, in the order of the stack. */
  private final NodeList[] chains;

  private long sum;
  private int size;

  public Fbr(
      int capacityPages, double newPercent, double oldPercent, int maxCount, double meanLimit) {
    int oldPages = Segments.pages(capacityPages, oldPercent);
    int newPages = Math.min(capacityPages - oldPages, (int) (capacityPages * newPercent / 100));
    this.sectionPages = new int[] {newPages, capacityPages - oldPages - newPages};
    this.meanLimit = meanLimit;
    nodes = new Nodes(COUNT + 2, capacityPages);
    chains = new NodeList[maxCount];
    Arrays.setAll(sections, section -> new NodeList(nodes, 0));
    Arrays.setAll(chains, count -> new NodeList(nodes, CHAIN_LINK));
  }

  @Override
  public void onHit(int slot) {
    int uses = leave(slot) == NEW ? 0 : 1;
    nodes.setLong(slot, COUNT, count(slot) + uses);
    sum += uses;
    push(slot);
    if (sum > meanLimit * size) {
      halveCounts();
    }
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    int slot = freeSlot;
    if (slot == NONE) {
      slot = victim();
      onRemove(slot);
    }
    nodes.ensure(slot);
    nodes.setLong(slot, COUNT, 1);
    sum++;
    size++;
    push(slot);
    return slot;
  }

  private int victim() {
    for (NodeList chain : chains) {
      if (!chain.isEmpty()) {
        return chain.oldest();
      }
    }
    return sections[OLD].oldest();
  }

  @Override
  public void onRemove(int slot) {
    sum -= count(slot);
    size--;
    // The pages below the slot that leaves move up by one.
    for (int section = leave(slot); section < OLD; section++) {
      int below = sections[sections[section + 1].isEmpty() ? OLD : section + 1].newest();
      if (below != NONE && sections[section].size() < sectionPages[section]) {
        leave(below);
        sections[section].addBefore(below, sections[section].oldest());
        nodes.set(below, SECTION, section);
      }
    }
  }

  private void push(int slot) {
    enter(slot, NEW);
    for (int section = NEW; section < OLD; section++) {
      if (sections[section].size() > sectionPages[section]) {
        enter(sections[section].removeOldest(), section + 1);
      }
    }
  }

  private void enter(int slot, int section) {
    sections[section].add(slot);
    nodes.set(slot, SECTION, section);
    if (isChained(slot)) {
      chains[(int) count(slot) - 1].add(slot);
    }
  }

  /** Returns the section that the page was in. */
  private int leave(int slot) {
    if (isChained(slot)) {
      chains[(int) count(slot) - 1].remove(slot);
    }
    int section = nodes.get(slot, SECTION);
    sections[section].remove(slot);
    return section;
  }

  /** Turns each section round once, which keeps its order and rebuilds the chains. */
  private void halveCounts() {
    for (NodeList section : sections) {
      for (int left = section.size(); left > 0; left--) {
        int slot = section.oldest();
        int number = leave(slot);
        sum -= count(slot) / 2;
        nodes.setLong(slot, COUNT, (count(slot) + 1) / 2);
        enter(slot, number);
      }
    }
  }

  private boolean isChained(int slot) {
    return nodes.get(slot, SECTION) == OLD && count(slot) <= chains.length;
  }

  private long count(int slot) {
    return nodes.getLong(slot, COUNT);
  }
}
