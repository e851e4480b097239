package io.pagewell.internal.policy.published;

import static io.pagewell.policy.ReplacementPolicy.NONE;

import io.pagewell.internal.policy.structure.CountGroups;
import java.util.Arrays;

/**
 * Finds the lowest AWRP weight, count / (now − last use), among the oldest slots of all groups.
 *
 * <p>It is a kinetic tournament: each match keeps its winner, and the time until which the results
 * at and below it must stand. Two weights cross at most once as time passes, so a match is played
 * again only then, or when an entrant has changed.
 */
final class WeightTournament {
  private static final long STALE = Long.MIN_VALUE;

  private final CountGroups counts;

  /** A binary tree with its root at 1. The leaf of a group is at {@code leaves + group}. */
  private int leaves = 1;

  /** For each match the group that won it, and for each leaf its own group; or {@code NONE}. */
  private int[] winners = {NONE, NONE};

  /** For each group, the count and the last use of its oldest slot. */
  private long[] entrants = new long[2];

  private long[] validBefore = {STALE, Long.MAX_VALUE};

  WeightTournament(CountGroups counts) {
    this.counts = counts;
  }

  /** To be called after any change to a group. */
  void update(int group) {
    while (group >= leaves) {
      grow();
    }
    int node = leaves + group;
    int slot = counts.oldestOf(group);
    if (slot == NONE) {
      winners[node] = NONE;
    } else if (winners[node] == group && lastUse(group) == counts.lastUse(slot)) {
      return;
    } else {
      winners[node] = group;
      entrants[2 * group] = counts.count(slot);
      entrants[2 * group + 1] = counts.lastUse(slot);
    }
    for (node /= 2; node > 0 && validBefore[node] != STALE; node /= 2) {
      validBefore[node] = STALE;
    }
  }

  /** The slot with the lowest weight, and among equals the one used longest ago. */
  int lightest() {
    play(1, counts.now());
    return counts.oldestOf(winners[1]);
  }

  private void play(int node, long now) {
    if (now < validBefore[node]) {
      return;
    }
    play(2 * node, now);
    play(2 * node + 1, now);
    int left = winners[2 * node];
    int right = winners[2 * node + 1];
    long valid = Math.min(validBefore[2 * node], validBefore[2 * node + 1]);
    if (left == NONE || right == NONE) {
      winners[node] = left == NONE ? right : left;
    } else {
      boolean leftWins = isLighter(left, right, now);
      winners[node] = leftWins ? left : right;
      valid = Math.min(valid, leftWins ? overtaken(left, right) : overtaken(right, left));
    }
    validBefore[node] = valid;
  }

  /** Cross-multiplies in 128 bits, so that the comparison is exact however long the cache runs. */
  private boolean isLighter(int a, int b, long now) {
    long countA = count(a);
    long countB = count(b);
    long ageA = now - lastUse(a);
    long ageB = now - lastUse(b);
    int order = Long.compare(Math.multiplyHigh(countA, ageB), Math.multiplyHigh(countB, ageA));
    if (order == 0) {
      order = Long.compareUnsigned(countA * ageB, countB * ageA);
    }
    return order == 0 ? ageA > ageB : order < 0;
  }

  /** When the loser may become the lighter. Rounding makes this early, never late. */
  private long overtaken(int winner, int loser) {
    long lead = count(winner) - count(loser);
    if (lead <= 0) {
      return Long.MAX_VALUE;
    }
    double gap = (double) (lastUse(loser) - lastUse(winner));
    double crossing = lastUse(loser) + gap * count(loser) / lead;
    return (long) (crossing * (1 - 1e-14));
  }

  private long count(int group) {
    return entrants[2 * group];
  }

  private long lastUse(int group) {
    return entrants[2 * group + 1];
  }

  private void grow() {
    int[] moreWinners = new int[4 * leaves];
    long[] moreEntrants = Arrays.copyOf(entrants, 4 * leaves);
    validBefore = new long[4 * leaves];
    Arrays.fill(moreWinners, NONE);
    System.arraycopy(winners, leaves, moreWinners, 2 * leaves, leaves);
    winners = moreWinners;
    entrants = moreEntrants;
    leaves *= 2;
    Arrays.fill(validBefore, 0, leaves, STALE);
    Arrays.fill(validBefore, leaves, 2 * leaves, Long.MAX_VALUE);
  }
}
