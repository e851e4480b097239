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
 * @param disks how many share a pool, of which only the first may fail; 0 for a cache of its own
 * @param resizes whether the disk grows and shrinks, up to the sectors that it starts with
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
    double allocationFailureRate,
    int disks,
    int reservePages,
    boolean resizes) {

  private static final int HOT_EVERY = 10;

  /** Consecutive seeds go through every pairing of mode and policy. */
  static Plan of(long seed) {
    return of(seed, 0);
  }

  /** For another disk of the same pool, which is slow at worst. */
  Plan forHealthyDisk(int number) {
    return of(seed, number);
  }

  private static Plan of(long seed, int number) {
    // What the disks of a pool have in common is drawn apart from the rest.
    SplittableRandom pool = new SplittableRandom(~seed);
    SplittableRandom random = new SplittableRandom(seed + number * 1_000_003L);
    int disks = pool.nextInt(3) == 0 ? pool.nextInt(1, 4) : 0;
    List<String> policies = Policies.builtInNames();
    CacheMode[] modes = CacheMode.values();
    // A hot plan hammers a few pages with no device in the way, for races inside one copy.
    boolean hot = pool.nextInt(HOT_EVERY) == 0;
    boolean healthy = hot || number > 0;
    int capacityPages = pool.nextInt(1, hot ? 4 : 12);
    int pages = hot ? random.nextInt(1, 4) : random.nextInt(2, 40);
    return new Plan(
        seed,
        hot ? CacheMode.WRITE_BACK : modes[Math.floorMod(seed + number, modes.length)],
        policies.get(Math.floorMod(seed / modes.length, policies.size())),
        capacityPages,
        pool.nextInt(4, 24) + 8 * Math.max(0, disks - 1),
        hot || random.nextBoolean() ? 1024 : random.nextInt(1, 16),
        pages * Sectors.PER_PAGE + (random.nextBoolean() ? 0 : random.nextInt(Sectors.PER_PAGE)),
        pool.nextInt(2, disks > 1 ? 4 : 5),
        hot ? 4000 : 60,
        hot,
        random.nextBoolean(),
        hot ? 0 : sometimes(random, 0.3),
        sometimes(random, 0.3),
        healthy ? 0 : sometimes(random, 0.05),
        healthy ? 0 : sometimes(random, 0.01),
        healthy ? 0 : sometimes(random, 0.2),
        !healthy && random.nextInt(3) == 0 ? random.nextInt(300) : Integer.MAX_VALUE,
        random.nextBoolean(),
        random.nextBoolean() ? 0 : random.nextInt(1, 12),
        random.nextBoolean(),
        random.nextBoolean(),
        random.nextInt(4) != 0,
        random.nextInt(4) == 0,
        pool.nextInt(4) != 0 ? 0 : pool.nextBoolean() ? 1 : 0.5,
        pool.nextInt(3) != 0 ? 0 : pool.nextBoolean() ? 0.02 : 0.002,
        disks,
        disks > 1 && pool.nextBoolean() ? capacityPages / 2 : 0,
        random.nextInt(3) == 0);
  }

  private static double sometimes(SplittableRandom random, double rate) {
    return random.nextBoolean() ? rate : 0;
  }

  boolean hasDeviceFaults() {
    return errorRate + fullRate + syncFailureRate > 0 || powerOffAtCall < Integer.MAX_VALUE;
  }
}
