package io.pagewell;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.internal.memory.MemoryLimits;
import io.pagewell.internal.policy.HeapNeed;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.trace.record.Recorder;
import java.lang.System.Logger.Level;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.IntFunction;
import java.util.function.Supplier;

/**
 * Decides how large one cache may be. A cache takes its memory as it fills, so one that is too
 * large would start well and fail much later, with dirty pages. The budget counts all that the full
 * cache will need, beside the other caches of this JVM, against the heap's and the process's limit.
 */
final class MemoryBudget implements AutoCloseable {
  private static final long MIB = 1 << 20;

  /** No cache is cut below this: where so little does not fit, less would not help. */
  private static final int MIN_PAGES = 256;

  /**
   * The page, its header (32), its share of the page table (8), its slot (4) and its mapping (8).
   */
  private static final long FRAME_BYTES = PAGE_BYTES + 52;

  /** The frames and each of their three tables may end in a huge page that is hardly used. */
  private static final long ROUNDING_BYTES = 4 * 2 * MIB;

  private static final long MAX_TRANSFER_BYTES = 64 * MIB;
  private static final long MAX_CHANGE_LOG_BYTES = 64 * MIB;

  /** The heap for each page in the engine's indexes. */
  private static final long INDEX_BYTES = 10;

  /** For each page while it is ranked or saved. Part lies off the heap, but all counts as heap. */
  private static final long RANKING_BYTES = 28;

  /** The advice runs the live policy on this many pages in all, and five others on fewer. */
  private static final int SHADOW_PAGES = 8192;

  private static final long OTHER_SHADOWS_BYTES = 3 * MIB / 2;

  /** The live heap of a JVM that serves a tiny cache. */
  private static final long JVM_HEAP_BYTES = 8 * MIB;

  /** G1 rounds each large array up to whole regions, which weighs most in a small heap. */
  private static final long MIN_FREE_HEAP_BYTES = 6 * MIB;

  /** The JVM's classes, compiled code and stacks. */
  private static final long JVM_NATIVE_BYTES = 96 * MIB;

  /** The most that short-lived garbage is expected to add to the heap. */
  private static final long MAX_GARBAGE_BYTES = 256 * MIB;

  /** Weak, so that a cache which is dropped without a close stops counting. It is also the lock. */
  private static final Set<MemoryBudget> OPEN = Collections.newSetFromMap(new WeakHashMap<>());

  /**
   * What a cache has beside its pages and its policy.
   *
   * @param frames spare and read-ahead frames
   * @param remote whether its store keeps unflushed changes on the heap, as a remote disk does
   */
  record Extras(int frames, boolean advice, boolean remote, boolean recording) {}

  private record Need(long heapBytes, long nativeBytes) {
    Need plus(Need other) {
      return new Need(heapBytes + other.heapBytes, nativeBytes + other.nativeBytes);
    }
  }

  private volatile Extras extras;
  private final Supplier<MemoryLimits> detector;
  private int grantedPages;
  private Need granted = new Need(0, 0);

  MemoryBudget(Extras extras) {
    this(extras, MemoryLimits::detect);
  }

  MemoryBudget(Extras extras, Supplier<MemoryLimits> detector) {
    this.extras = extras;
    this.detector = detector;
  }

  /**
   * Claims memory at an open or a resize, and returns the capacity to use: the one wanted, or with
   * a warning the largest that fits. A cache never gets less than it wants and already has.
   */
  int grant(int wantedPages, String policy) {
    return grant(wantedPages, Math.max(MIN_PAGES, grantedPages), policy);
  }

  private int grant(int wantedPages, int leastPages, String policy) {
    IntFunction<HeapNeed> policyNeed = Policies.heapNeed(policy);
    MemoryLimits limits = detector.get();
    int pages;
    String shortage;
    synchronized (OPEN) {
      pages = largestThatFits(wantedPages, leastPages, policyNeed, limits);
      shortage = pages < wantedPages ? shortage(pages, wantedPages, policyNeed, limits) : "";
      claim(pages, need(pages, policyNeed, limits));
    }
    if (pages < wantedPages) {
      String sizes = "the cache gets " + size(pages) + ", not " + size(wantedPages);
      System.getLogger("io.pagewell").log(Level.WARNING, sizes + ", because " + shortage);
    }
    return pages;
  }

  /**
   * Claims memory for another policy at the present capacity.
   *
   * @throws IllegalArgumentException if it needs more than the present one, and that does not fit
   */
  void changePolicy(String policy) {
    IntFunction<HeapNeed> policyNeed = Policies.heapNeed(policy);
    MemoryLimits limits = detector.get();
    synchronized (OPEN) {
      Need need = need(grantedPages, policyNeed, limits);
      int pages = largestThatFits(grantedPages, MIN_PAGES, policyNeed, limits);
      if (pages < grantedPages && need.heapBytes > granted.heapBytes) {
        throw new IllegalArgumentException(
            ("policy " + policy + " needs the cache resized to " + size(pages) + " or less first")
                + (", because " + shortage(pages, grantedPages, policyNeed, limits)));
      }
      claim(grantedPages, need);
    }
  }

  /** Goes back to the claim of a cache that could not be changed. */
  void revert(int pages, String policy) {
    Need need = need(pages, Policies.heapNeed(policy), detector.get());
    synchronized (OPEN) {
      claim(pages, need);
    }
  }

  boolean counts(boolean remote, boolean recording) {
    return (extras.remote || !remote) && (extras.recording || !recording);
  }

  /**
   * Adds to a pool's extras, and counts anew what is set aside. Returns the capacity to use, which
   * may be less than now.
   */
  int countAlso(boolean remote, boolean recording, String policy) {
    extras =
        new Extras(
            extras.frames, extras.advice, extras.remote || remote, extras.recording || recording);
    return grant(grantedPages, MIN_PAGES, policy);
  }

  /** Leaves the memory to other caches. */
  @Override
  public void close() {
    synchronized (OPEN) {
      OPEN.remove(this);
    }
  }

  private void claim(int pages, Need need) {
    // Only the first claim registers, so a resize that races with close cannot undo the close.
    if (grantedPages == 0) {
      OPEN.add(this);
    }
    grantedPages = pages;
    granted = need;
  }

  private int largestThatFits(
      int wantedPages, int leastPages, IntFunction<HeapNeed> policy, MemoryLimits limits) {
    Need others = others();
    int low = Math.min(wantedPages, leastPages);
    int high = wantedPages;
    for (int pages = high; low < high; pages = (low + high + 1) >>> 1) {
      Need all = others.plus(need(pages, policy, limits));
      if (fitsHeap(all, limits) && processBytes(all, limits) <= limits.processBytes()) {
        low = pages;
      } else {
        high = pages - 1;
      }
    }
    // Whole MiB, so that the warning names a size that can be asked for.
    return low == wantedPages ? low : Math.max(leastPages, low - low % MIN_PAGES);
  }

  private Need others() {
    Need sum = new Need(JVM_HEAP_BYTES, JVM_NATIVE_BYTES);
    for (MemoryBudget other : OPEN) {
      sum = other.equals(this) ? sum : sum.plus(other.granted);
    }
    return sum;
  }

  private Need need(int pages, IntFunction<HeapNeed> policyNeed, MemoryLimits limits) {
    HeapNeed policy = policyNeed.apply(pages);
    // A job that ranks the pages fills a second policy, which has no history yet.
    long jobBytes = RANKING_BYTES * pages + policy.residentBytes();
    long heapBytes =
        policy.fullBytes() + INDEX_BYTES * pages + Math.max(policy.growthBytes(), jobBytes);
    if (extras.advice) {
      heapBytes +=
          policyNeed.apply(Math.min(SHADOW_PAGES, pages)).fullBytes() + OTHER_SHADOWS_BYTES;
    }
    if (extras.remote) {
      // Writes in flight may take half as much again as the log of unflushed changes.
      heapBytes += Math.min(MAX_CHANGE_LOG_BYTES, limits.heapBytes() / 8) * 3 / 2;
    }
    if (extras.recording) {
      heapBytes += Recorder.heapBytes(limits.heapBytes());
    }
    // Buffers are taken only as they are used, which a small cache or container does little.
    long transferBytes =
        Math.min(MAX_TRANSFER_BYTES, Math.min(limits.processBytes() / 16, FRAME_BYTES * pages));
    long frameBytes = FRAME_BYTES * (pages + extras.frames) + ROUNDING_BYTES;
    return new Need(heapBytes, frameBytes + transferBytes);
  }

  /** A collector needs a part of the heap free to work in. */
  private static boolean fitsHeap(Need all, MemoryLimits limits) {
    long heapBytes = limits.heapBytes();
    long freeBytes = Math.max(heapBytes / 16, Math.min(MIN_FREE_HEAP_BYTES, heapBytes / 4));
    return all.heapBytes <= heapBytes - freeBytes;
  }

  /** With garbage, a heap grows to about twice its live data; and a collector has tables for it. */
  private static long processBytes(Need all, MemoryLimits limits) {
    long grownBytes = 2 * all.heapBytes + Math.min(MAX_GARBAGE_BYTES, limits.processBytes() / 32);
    long heapBytes =
        Math.min(limits.heapBytes(), Math.max(grownBytes, limits.committedHeapBytes()));
    return all.nativeBytes + limits.setAsideBytes() + heapBytes + heapBytes / 16;
  }

  /** Names the limit that stops the cache at this size, and what would allow the size wanted. */
  private String shortage(
      int pages, int wantedPages, IntFunction<HeapNeed> policy, MemoryLimits limits) {
    Need others = others();
    boolean shared = OPEN.size() > (OPEN.contains(this) ? 1 : 0);
    String more = shared ? " holds no more beside the other open caches; " : " holds no more; ";
    Need next = others.plus(need(Math.min(wantedPages, pages + MIN_PAGES), policy, limits));
    if (!fitsHeap(next, limits)) {
      long enoughMib = enoughHeapBytes(wantedPages, policy, limits) / MIB + 1;
      return ("the Java heap of " + limits.heapBytes() / MIB + " MiB" + more)
          + ("raise it to -Xmx" + enoughMib + "m, or choose a smaller cache");
    }
    String limit = limits.processBytes() / MIB + " MiB";
    return switch (limits.source()) {
          case CONTAINER -> "the container's memory limit of " + limit + more + "raise that limit";
          case MACHINE ->
              "the machine's memory, with " + limit + " for programs," + more + "add memory";
          case PROPERTY ->
              "the memory of " + limit + " in " + MemoryLimits.PROPERTY + more + "raise that";
        }
        + ", or choose a smaller cache";
  }

  /** A limit on the heap with which these pages fit, though some extras grow with that limit. */
  private long enoughHeapBytes(int pages, IntFunction<HeapNeed> policy, MemoryLimits limits) {
    MemoryLimits ample =
        new MemoryLimits(Long.MAX_VALUE, 0, limits.processBytes(), limits.source(), 0);
    long heapBytes = others().plus(need(pages, policy, ample)).heapBytes;
    return heapBytes + heapBytes / 4;
  }

  private static String size(int pages) {
    long bytes = (long) pages * PAGE_BYTES;
    return bytes % MIB == 0 ? bytes / MIB + " MiB" : (bytes >> 10) + " KiB";
  }
}
