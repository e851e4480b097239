package io.pagewell;

import io.pagewell.internal.engine.advice.Advisor;

/** The hit ratio that another size or policy would have had on a live cache's requests. */
public final class Estimate {
  private final Advisor.Guess guess;

  Estimate(Advisor.Guess guess) {
    this.guess = guess;
  }

  /** The policy that it supposes. */
  public String policy() {
    return guess.policy();
  }

  /** The size that it supposes. */
  public long capacityPages() {
    return guess.capacityPages();
  }

  /** From 0 to 1. */
  public double hitRatio() {
    return guess.hitRatio();
  }

  /** For people to read; the form may change. */
  @Override
  public String toString() {
    return policy() + " at " + capacityPages() + " pages: " + hitRatio();
  }
}
