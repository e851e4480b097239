package io.pagewell.internal.engine.advice;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.common.PoolConfig;
import java.util.ArrayList;
import java.util.List;

/**
 * Estimates the hit ratio at other sizes and under other policies, by miniature simulations
 * (Waldspurger and others, 2017): a cache scaled down by some rate, and fed the pages whose hash
 * falls within that rate, misses about as often as the whole. Guarded by the directory's lock.
 */
public final class Advisor {
  /** The pages of a shadow that stands for the live size. */
  private static final int SHADOW_PAGES = 1024;

  /** A small cache gets smaller shadows, so that their cost for each access stays bounded. */
  private static final double MAX_RATE = 1.0 / 16;

  private static final double[] SIZES = {0.25, 0.5, 1, 2, 4};
  private static final List<String> MAIN_POLICIES = List.of("frd", "lru", "arc", "lirs", "s3fifo");

  /** One estimate. */
  public record Guess(String policy, long capacityPages, double hitRatio) {}

  private final List<Shadow> shadows = new ArrayList<>();
  private final double rate;

  /** A page is in the sample if its hash is below this. */
  private final long hashLimit;

  private long accesses;

  /** With advice off, it has no shadows and samples nothing. */
  public Advisor(PoolConfig config) {
    int capacityPages = config.capacityPages();
    // Shadows of a few pages would say nothing, so a tiny cache is simulated more fully.
    rate =
        Math.min(1, Math.min(SHADOW_PAGES, Math.max(64, capacityPages * MAX_RATE)) / capacityPages);
    hashLimit = config.advice() ? (long) (rate * (1L << Integer.SIZE)) : 0;
    if (!config.advice()) {
      return;
    }
    for (double size : SIZES) {
      shadows.add(new Shadow(config.policy(), (long) Math.max(1, size * capacityPages), rate));
    }
    for (String policy : MAIN_POLICIES) {
      if (!policy.equalsIgnoreCase(config.policy())) {
        shadows.add(new Shadow(policy, capacityPages, rate));
      }
    }
  }

  private boolean isSampled(long page) {
    return hashLimit > 0 && Integer.toUnsignedLong(Pages.hash(page)) < hashLimit;
  }

  public void onAccess(long page) {
    accesses++;
    if (isSampled(page)) {
      for (int i = 0; i < shadows.size(); i++) {
        shadows.get(i).access(page);
      }
    }
  }

  public void onErase(long firstPage, long endPage) {
    if (endPage - firstPage > 16L * SHADOW_PAGES) {
      for (int i = 0; i < shadows.size(); i++) {
        shadows.get(i).removeAll(firstPage, endPage);
      }
      return;
    }
    for (long page = firstPage; page < endPage && hashLimit > 0; page++) {
      for (int i = 0; i < shadows.size() && isSampled(page); i++) {
        shadows.get(i).remove(page);
      }
    }
  }

  /**
   * Misses are set against the accesses that the sample should have had, not those that it had.
   * Whether a very hot page is in the sample is chance, and changes the hits but hardly the misses.
   */
  public List<Guess> guesses() {
    List<Guess> guesses = new ArrayList<>();
    double expected = (double) accesses * rate;
    for (Shadow shadow : expected < 100 ? List.<Shadow>of() : shadows) {
      double hitRatio = Math.max(0, 1 - (double) shadow.misses() / expected);
      if (!shadow.isBroken()) {
        guesses.add(new Guess(shadow.policyName, shadow.capacityPages, hitRatio));
      }
    }
    return guesses;
  }
}
