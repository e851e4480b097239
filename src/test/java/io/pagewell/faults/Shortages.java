package io.pagewell.faults;

import io.pagewell.internal.threads.Threads;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Refuses threads and heap at random, as the JVM would. Allocations come here only from classes
 * that {@link StarvingLoader} has rewritten, and that loader has its own copy of these settings.
 */
public final class Shortages {
  private static final AtomicLong REFUSED_THREADS = new AtomicLong();
  private static final AtomicLong REFUSED_ALLOCATIONS = new AtomicLong();
  private static volatile double threadRate;
  private static volatile double allocationRate;

  static {
    Threads.startThrough(
        thread -> {
          if (ThreadLocalRandom.current().nextDouble() < threadRate) {
            REFUSED_THREADS.incrementAndGet();
            throw new OutOfMemoryError("simulated: unable to create native thread");
          }
          thread.start();
        });
  }

  private Shortages() {}

  static void set(double newThreadRate, double newAllocationRate) {
    threadRate = newThreadRate;
    allocationRate = newAllocationRate;
  }

  /** The rewritten classes call this before each allocation. */
  public static void onAllocation() {
    if (allocationRate > 0 && ThreadLocalRandom.current().nextDouble() < allocationRate) {
      // A class whose set-up fails is lost for good, which no program can mend.
      boolean inSetUp =
          StackWalker.getInstance()
              .walk(frames -> frames.anyMatch(frame -> frame.getMethodName().equals("<clinit>")));
      if (!inSetUp) {
        REFUSED_ALLOCATIONS.incrementAndGet();
        throw new OutOfMemoryError("simulated: Java heap space");
      }
    }
  }

  static long refusedThreads() {
    return REFUSED_THREADS.get();
  }

  static long refusedAllocations() {
    return REFUSED_ALLOCATIONS.get();
  }
}
