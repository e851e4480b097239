package io.pagewell.internal.policy.published;

import io.pagewell.internal.policy.structure.Nodes;
import io.pagewell.internal.policy.structure.Queues;
import io.pagewell.policy.ReplacementPolicy;

/**
 * W-TinyLFU (Einziger, Friedman and Manes, 2017): a page that leaves a small LRU window enters the
 * main cache, a segmented LRU, only if it is used more often than the page that it would evict.
 */
public final class WindowTinyLfu implements ReplacementPolicy {
  private static final int WINDOW = 0;
  private static final int PROBATION = 1;
  private static final int PROTECTED = 2;

  /** A larger cache makes its full sketch once it holds this many pages, so it opens at once. */
  private static final int EAGER_SKETCH_PAGES = 1 << 20;

  private final int capacityPages;
  private final int windowPages;
  private final int protectedPages;
  private final Nodes nodes;
  private final Queues queues;
  private FrequencySketch sketch;

  public WindowTinyLfu(int capacityPages, double windowPercent) {
    this.capacityPages = capacityPages;
    windowPages = Segments.pages(capacityPages, windowPercent);
    protectedPages = (int) ((capacityPages - windowPages) * 4L / 5);
    nodes = new Nodes(2 + Queues.WIDTH, capacityPages);
    queues = new Queues(nodes, 2, 3);
    sketch = new FrequencySketch(Math.min(capacityPages, EAGER_SKETCH_PAGES));
  }

  @Override
  public void onHit(int slot) {
    sketch.add(nodes.page(slot));
    queues.move(slot, queues.queueOf(slot) == WINDOW ? WINDOW : PROTECTED);
    if (queues.size(PROTECTED) > protectedPages) {
      queues.move(queues.oldest(PROTECTED), PROBATION);
    }
  }

  @Override
  public int onMiss(long page, int freeSlot) {
    if (freeSlot == sketch.capacityPages()) {
      sketch = new FrequencySketch(capacityPages);
    }
    sketch.add(page);
    int slot = freeSlot == NONE ? evict() : freeSlot;
    nodes.ensure(slot);
    nodes.setPage(slot, page);
    queues.add(slot, WINDOW);
    if (queues.size(WINDOW) > windowPages) {
      queues.move(queues.oldest(WINDOW), PROBATION);
    }
    return slot;
  }

  private int evict() {
    int candidate = queues.oldest(WINDOW);
    int victim = queues.oldest(PROBATION);
    boolean admitted =
        victim != NONE
            && sketch.estimate(nodes.page(candidate)) > sketch.estimate(nodes.page(victim));
    return queues.removeOldest(admitted ? PROBATION : WINDOW);
  }

  @Override
  public void onRemove(int slot) {
    queues.remove(slot);
  }
}
