package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.advice.Curves.Hits;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What to do about one workload.
 *
 * @param policy and {@code cachePages} are the cache that the other figures are about. Unless the
 *     verdict {@link Verdict#advisesCache advises} it, it only shows what a cache would do
 * @param tied the policies that are as good as the best at that size, the chosen one among them
 * @param unlimited the hits of a cache that holds the whole footprint
 * @param wantedPages the size at which LRU has enough hits, whatever the limit on RAM
 * @param nearby the policies at this size and a few smaller ones; null if no size is better
 * @param forecast null if the heap cannot hold a simulation of that cache
 */
public record Advice(
    Verdict verdict,
    String policy,
    int cachePages,
    List<String> tied,
    Hits unlimited,
    long wantedPages,
    @Nullable Curves nearby,
    @Nullable Forecast forecast) {

  public enum Verdict {
    /** The size has nearly all the read hits that any cache could get. */
    ENOUGH,
    /** The size is the limit on RAM, and more would help. */
    LIMITED_BY_RAM,
    /** Reads would hit only in a cache beyond the limit on RAM. */
    TOO_LARGE_FOR_RAM,
    /** Reads hardly ever hit, but a small cache merges writes. */
    WRITES_ONLY,
    NO_CACHE_HELPS;

    public boolean advisesCache() {
      return this != NO_CACHE_HELPS && this != TOO_LARGE_FOR_RAM;
    }
  }

  /**
   * What the whole trace does with the chosen cache.
   *
   * @param ssdPages the size of the SSD tier in the setups that have one
   * @param readHitsByVolume the read hit ratio of each of the busiest volumes that is read
   */
  public record Forecast(
      Hits hits,
      long ssdPages,
      Map<Setup, Traffic> traffic,
      Map<Integer, Double> readHitsByVolume) {
    /** Commits limit a workload when they are at least this share of its waiting. */
    private static final double LIMITING_SHARE = 0.5;

    /** A tier is worth having if it leaves at most this share of the waiting. */
    private static final double WORTHWHILE_SHARE = 0.75;

    /** A mean wait below this is lost in the time that a request takes to reach the server. */
    private static final double NEGLIGIBLE_NANOS = 20_000;

    public Traffic of(Setup setup) {
      return Objects.requireNonNull(traffic.get(setup));
    }

    /** The share of the waiting, with RAM alone, that is for flushes and durable writes. */
    public double commitShare(Latencies latencies) {
      return of(Setup.RAM).commitShare(latencies);
    }

    public boolean commitsLimit(Latencies latencies) {
      return commitShare(latencies) >= LIMITING_SHARE && stillWaits(latencies);
    }

    /** Whether RAM alone leaves enough waiting to be worth shortening. */
    public boolean stillWaits(Latencies latencies) {
      return of(Setup.RAM).meanWaitNanos(latencies) > NEGLIGIBLE_NANOS;
    }

    /** The safest setup that no riskier one would clearly beat. Only commits justify the last. */
    public Setup best(Latencies latencies) {
      if (!stillWaits(latencies)) {
        return Setup.RAM;
      }
      Setup safe =
          beats(Setup.SSD_WRITE_THROUGH, Setup.RAM, latencies)
              ? Setup.SSD_WRITE_THROUGH
              : Setup.RAM;
      boolean gains = commitsLimit(latencies) && beats(Setup.SSD_WRITE_BACK, safe, latencies);
      return gains ? Setup.SSD_WRITE_BACK : safe;
    }

    private boolean beats(Setup setup, Setup other, Latencies latencies) {
      return of(setup).meanWaitNanos(latencies)
          < WORTHWHILE_SHARE * of(other).meanWaitNanos(latencies);
    }
  }
}
