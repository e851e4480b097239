package io.pagewell.faults;

import io.pagewell.CacheMode;
import io.pagewell.internal.policy.Policies;
import java.util.List;
import java.util.SplittableRandom;

/**
 * One run of the harness, all of it drawn from the seed. Rates are per call to the device, or per
 * start of a thread or allocation in the cache.
 *
 * @param powerOffAtCall the call at which the device dies for good
 * @param steered whether the size, the policy and the mode change as it runs
 */
record Plan(
    long seed,
    CacheMode mode,
    String policy,
    int capacityPages,
    int spareFrames,
    int dirtyLimitPages,
    int sectors,
    int threads,
    int operationsPerThread,
    boolean hot,
    boolean deviceZeroes,
    double delayRate,
    double shortRate,
    double errorRate,
    double fullRate,
    double syncFailureRate,
    int powerOffAtCall,
    boolean readAhead,
    int cutoffPages,
    boolean steered,
    boolean deviceFua,
    boolean deviceStartsTransfers,
    boolean deviceKeepsUnsynced,
    double threadFailureRate,
    double allocationFailureRate) {

  private static final int HOT_EVERY = 10;

  /** Consecutive seeds go through every pairing of mode and policy. */
  static Plan of(long seed) {
    SplittableRandom random = new SplittableRandom(seed);
    List<String> policies = Policies.builtInNames();
    CacheMode[] modes = CacheMode.values();
    // A hot plan hammers a few pages with no device in the way, for races inside one copy.
    boolean hot = random.nextInt(HOT_EVERY) == 0;
    int pages = hot ? random.nextInt(1, 4) : random.nextInt(2, 40);
    return new Plan(
        seed,
        hot ? CacheMode.WRITE_BACK : modes[Math.floorMod(seed, modes.length)],
        policies.get(Math.floorMod(seed / modes.length, policies.size())),
        random.nextInt(1, hot ? 4 : 12),
        random.nextInt(4, 24),
        hot || random.nextBoolean() ? 1024 : random.nextInt(1, 16),
        pages * Sectors.PER_PAGE + (random.nextBoolean() ? 0 : random.nextInt(Sectors.PER_PAGE)),
        random.nextInt(2, 5),
        hot ? 4000 : 60,
        hot,
        random.nextBoolean(),
        hot ? 0 : sometimes(random, 0.3),
        sometimes(random, 0.3),
        hot ? 0 : sometimes(random, 0.05),
        hot ? 0 : sometimes(random, 0.01),
        hot ? 0 : sometimes(random, 0.2),
        !hot && random.nextInt(3) == 0 ? random.nextInt(300) : Integer.MAX_VALUE,
        random.nextBoolean(),
        random.nextBoolean() ? 0 : random.nextInt(1, 12),
        random.nextBoolean(),
        random.nextBoolean(),
        random.nextInt(4) != 0,
        random.nextInt(4) == 0,
        random.nextInt(4) != 0 ? 0 : random.nextBoolean() ? 1 : 0.5,
        random.nextInt(3) != 0 ? 0 : random.nextBoolean() ? 0.02 : 0.002);
  }

  private static double sometimes(SplittableRandom random, double rate) {
    return random.nextBoolean() ? rate : 0;
  }

  boolean hasFaults() {
    return errorRate + fullRate + syncFailureRate + allocationFailureRate > 0
        || powerOffAtCall < Integer.MAX_VALUE;
  }
}
