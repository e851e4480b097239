package io.pagewell.internal.analysis;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.policy.structure.FreeSlots;
import io.pagewell.internal.policy.structure.SplitsHits;
import io.pagewell.policy.ReplacementPolicy;
import it.unimi.dsi.fastutil.longs.LongArrayList;
import java.io.IOException;
import java.util.Map;
import java.util.function.IntFunction;

/**
 * One policy, or OPT, at one size on one trace, from cold. It calls the policy exactly as the live
 * cache does. OPT is MIN over the reads and writes alone: it neither prefetches nor writes around.
 */
public final class SimulatedCache {
  private static final int BLOCK_STEPS = 256;

  /** Hears what becomes of each step. Pages are named by their number in the trace. */
  public interface Observer {
    void onStep(int pageNumber, boolean wasResident);

    void onEviction(int pageNumber);
  }

  private final PageTrace trace;
  private final String spec;
  private final boolean isOpt;
  private final ReplacementPolicy policy;
  private final FreeSlots freeSlots;
  private final Residents residents;
  private boolean writeAround;

  /** The steps at hand, and their pages. */
  private final long[] steps = new long[BLOCK_STEPS];

  private final long[] pages = new long[BLOCK_STEPS];

  @SuppressWarnings("UnusedVariable") // It keeps the reads of fetch alive.
  private int fetched;

  /** The page that the last eviction took. */
  private int evicted = NONE;

  private long position;
  private long step;
  private long accesses;
  private long writes;
  private long hits;
  private long writeHits;
  private long evictions;
  private long dirtyEvictions;

  /** A cache in which a page may go anywhere. {@code spec} names a policy or {@code opt}. */
  public SimulatedCache(PageTrace trace, String spec, int capacityPages) {
    this(trace, spec, capacityPages, capacityPages);
  }

  /** A set-associative cache. The capacity must be a multiple of {@code ways}. */
  public SimulatedCache(PageTrace trace, String spec, int capacityPages, int ways) {
    Policies.checkCapacity(capacityPages);
    this.trace = trace;
    this.spec = spec;
    this.isOpt = Policies.isOpt(spec);
    IntFunction<ReplacementPolicy> policies =
        isOpt ? pages -> new Opt(pages, () -> Step.nextUse(step)) : Policies.factory(spec);
    policy =
        ways == capacityPages
            ? policies.apply(capacityPages)
            : new SetAssociative(capacityPages / ways, ways, policies);
    freeSlots = new FreeSlots(capacityPages);
    Runtime runtime = Runtime.getRuntime();
    long heapBytes = runtime.maxMemory() / 8 / runtime.availableProcessors();
    // For a cache that is not far smaller than the footprint, a map would be the larger of the two.
    residents = new Residents(trace.pageNumbers(), Math.max(heapBytes, 32L * capacityPages));
  }

  /** Whether a write that misses is counted as a miss, and hidden from the policy. */
  public SimulatedCache writeAround(boolean enabled) {
    writeAround = enabled && !isOpt;
    return this;
  }

  /** Runs the rest of the trace, and returns the counts since its start. */
  public Tally run() {
    advance(Long.MAX_VALUE);
    return tally();
  }

  /**
   * Runs the rest of the trace, and returns the hits in each window of that many accesses. The last
   * window may be shorter. {@link #tally} has the totals afterwards.
   */
  public long[] hitsPerWindow(long windowAccesses) {
    if (windowAccesses < 1) {
      throw new IllegalArgumentException("a window needs at least one access");
    }
    LongArrayList windows = new LongArrayList();
    while (accesses < trace.accesses()) {
      long before = hits;
      advance(windowAccesses);
      windows.add(hits - before);
    }
    run();
    return windows.toLongArray();
  }

  /** Runs until this many more accesses are done, or the trace ends. Returns how many were. */
  public long advance(long wanted) {
    long start = accesses;
    while (accesses - start < wanted && position < trace.length()) {
      int count = fetch(wanted - (accesses - start));
      for (int i = 0; i < count; i++) {
        takeStep(i);
      }
    }
    return accesses - start;
  }

  /** Runs this many more steps of any kind. */
  public void follow(long stepCount, Observer observer) {
    for (long left = stepCount; left > 0; ) {
      int count = fetch(left);
      for (int i = 0; i < count; i++) {
        evicted = NONE;
        observer.onStep(Step.pageNumber(steps[i]), takeStep(i));
        if (evicted != NONE) {
          observer.onEviction(evicted);
        }
      }
      left -= count;
    }
  }

  /** The counts so far. */
  public Tally tally() {
    return new Tally(
        accesses - writes,
        writes,
        hits - writeHits,
        writeHits,
        evictions,
        dirtyEvictions,
        policy instanceof SplitsHits split ? split.hitsByPart() : Map.of());
  }

  /** Runs the rest of the trace, and passes on all that a cache below this one would see. */
  public void passMissesTo(PageTraceBuilder below) throws IOException {
    while (position < trace.length()) {
      for (int i = 0, count = fetch(BLOCK_STEPS); i < count; i++) {
        if (!takeStep(i) || Step.kind(step) == Step.REMOVE) {
          below.addStep(Step.kind(step), pages[i]);
        }
      }
    }
  }

  /**
   * Reads the next steps and all that they will look up, and returns their number. These reads
   * overlap. Made step by step, each would wait for memory behind a branch that is hard to predict.
   */
  private int fetch(long most) {
    int count = (int) Math.min(Math.min(most, BLOCK_STEPS), trace.length() - position);
    trace.read(position, count, steps, pages);
    position += count;
    fetched += residents.prefetch(steps, count);
    return count;
  }

  /** Returns whether the step's page was resident. */
  private boolean takeStep(int index) {
    step = steps[index];
    int kind = Step.kind(step);
    int pageNumber = Step.pageNumber(step);
    int slot = residents.slotOf(pageNumber);
    if (Step.isAccess(kind)) {
      access(kind == Step.WRITE, pageNumber, index, slot);
    } else if (kind == Step.REMOVE && slot != NONE) {
      policy.onRemove(slot);
      freeSlots.release(slot);
      residents.clear(slot);
    } else if (kind == Step.PREFETCH && slot == NONE && !isOpt) {
      admit(pageNumber, pages[index]);
    }
    return slot != NONE;
  }

  private void access(boolean write, int pageNumber, int index, int slot) {
    accesses++;
    writes += write ? 1 : 0;
    if (slot != NONE) {
      hits++;
      policy.onHit(slot);
      if (write) {
        writeHits++;
        residents.markDirty(slot);
      }
    } else if (!write) {
      admit(pageNumber, pages[index]);
    } else if (!writeAround) {
      residents.markDirty(admit(pageNumber, pages[index]));
    }
  }

  private int admit(int pageNumber, long page) {
    int freeSlot = freeSlots.peek();
    int slot = policy.onMiss(page, freeSlot);
    if (slot == freeSlot && slot != NONE) {
      freeSlots.take();
    } else if (residents.isOccupied(slot)) {
      evictions++;
      evicted = residents.pageNumberIn(slot);
      dirtyEvictions += residents.clear(slot) ? 1 : 0;
    } else {
      throw new IllegalArgumentException(
          "policy " + spec + " chose slot " + slot + "; it must choose a full or the offered one");
    }
    residents.put(pageNumber, slot);
    return slot;
  }
}
