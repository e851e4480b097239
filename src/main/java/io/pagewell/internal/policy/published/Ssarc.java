package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.GhostQueue;
import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.Queues;
import io.pagewell.policy.ReplacementPolicy;
import java.util.Arrays;

/**
 * SSARC (Chen, Xiao, Liu and Zhao, 2009): two LRU queues, for pages used once or twice and for
 * those used more. Hits near a queue's tail raise its utility, which is the size that it deserves.
 */
public final class Ssarc implements ReplacementPolicy {
  private static final int ONCE = 0;
  private static final int MULTI = 1;

  private static final int USES = 2 + Queues.WIDTH;
  private static final int USED_ONCE = 0;
  private static final int USED_TWICE = 1;
  private static final int DATED = 2;

  private final int capacityPages;
  private final double base;
  private final double logBase;
  private final Nodes nodes;
  private final Nodes stamps;
  private final Queues queues;
  private final GhostQueue ghosts;
  private final long[] nextStamp = new long[2];
  private final double[] utility = new double[2];

  public Ssarc(int capacityPages, double base) {
    this.capacityPages = capacityPages;
    this.base = base;
    logBase = Math.log(base);
    nodes = new Nodes(USES + 1, capacityPages);
    stamps = new Nodes(2, capacityPages);
    queues = new Queues(nodes, 2, 2);
    ghosts = new GhostQueue(capacityPages, 0);
    Arrays.fill(utility, capacityPages / 2.0);
  }

  @Override
  public void onHit(int slot) {
    int queue = queues.queueOf(slot);
    addEmergency(slot, queue);
    queues.remove(slot);
    boolean staysInOnce = queue == ONCE && nodes.get(slot, USES) == USED_ONCE;
    enter(slot, staysInOnce ? ONCE : MULTI, USED_TWICE);
  }

  private void addEmergency(int slot, int queue) {
    double size = queues.size(queue);
    double otherSize = queues.size(1 - queue);
    long tail = stamps.getLong(queues.oldest(queue), 0);
    long span = stamps.getLong(queues.newest(queue), 0) - tail;
    double distance = span == 0 ? 0 : size * (stamps.getLong(slot, 0) - tail) / span;
    if (distance < Math.min(capacityPages / base, Math.min(size, otherSize))) {
      utility[queue] += emergency(capacityPages / Math.max(1, distance));
      utility[queue] += emergency(otherSize / size);
    }
  }

  /** An emergency counts only from 1 up. */
  private double emergency(double ratio) {
    return ratio >= base ? Math.log(ratio) / logBase : 0;
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    boolean remembered = ghosts.take(page) != NONE;
    int slot = freeSlot == NONE ? replace() : freeSlot;
    nodes.ensure(slot);
    stamps.ensure(slot);
    nodes.setPage(slot, page);
    enter(slot, remembered ? MULTI : ONCE, USED_ONCE);
    return slot;
  }

  private int replace() {
    double sum = utility[ONCE] + utility[MULTI];
    utility[ONCE] = utility[ONCE] * capacityPages / sum;
    utility[MULTI] = utility[MULTI] * capacityPages / sum;
    int once = queues.size(ONCE);
    int multi = queues.size(MULTI);
    boolean onceGives = once >= (int) utility[ONCE] || multi <= (int) utility[MULTI];
    int slot = multi == 0 || (once > 0 && onceGives) ? evictOnce() : queues.removeOldest(MULTI);
    ghosts.add(nodes.page(slot));
    return slot;
  }

  private int evictOnce() {
    while (nodes.get(queues.oldest(ONCE), USES) == USED_TWICE) {
      enter(queues.removeOldest(ONCE), ONCE, DATED);
    }
    return queues.removeOldest(ONCE);
  }

  private void enter(int slot, int queue, int uses) {
    queues.add(slot, queue);
    nodes.set(slot, USES, uses);
    stamps.setLong(slot, 0, nextStamp[queue]++);
  }

  @Override
  public void onRemove(int slot) {
    queues.remove(slot);
  }
}
