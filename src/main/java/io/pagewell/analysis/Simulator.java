package io.pagewell.analysis;

import io.pagewell.internal.analysis.Amount;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.PageTraceBuilder;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.internal.analysis.Sweep;
import io.pagewell.internal.analysis.Tally;
import io.pagewell.internal.policy.Policies;
import io.pagewell.trace.TraceReader;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.DoubleConsumer;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Runs policies at several sizes over a trace, each from a cold cache and beside OPT. A policy
 * gives the same hits here as in a live cache that one thread uses.
 *
 * <pre>{@code
 * Simulator simulator = Simulator.builder().policies("lru", "frd").cachePages(1000, 4000).build();
 * try (TraceReader trace = TraceReader.open(Path.of("run.pwt"))) {
 *   simulator.run(trace).results().forEach(System.out::println);
 * }
 * }</pre>
 *
 * <p>A simulator is immutable. A trace too large for the heap is held in temporary files.
 */
public final class Simulator {
  private static final int DEFAULT_SIZE_COUNT = 7;

  private final List<String> policies;
  private final List<Amount> sizes;
  private final int pageSizeBytes;
  private final int ways;
  private final Amount warmup;
  private final @Nullable FirstLevel firstLevel;
  private final int threads;

  private record FirstLevel(String policy, Amount size) {}

  private Simulator(Builder builder) {
    policies = builder.policies;
    sizes = List.copyOf(builder.sizes);
    pageSizeBytes = builder.pageSizeBytes;
    ways = builder.ways;
    warmup = builder.warmup;
    firstLevel = builder.firstLevel;
    threads = builder.threads;
  }

  public static Builder builder() {
    return new Builder();
  }

  /**
   * Reads the trace to its end, once, and leaves it open.
   *
   * @throws IOException if the trace is damaged, or has no access to count
   */
  public TraceResults run(TraceReader trace) throws IOException {
    return run(trace, done -> {});
  }

  /**
   * As {@link #run(TraceReader)}.
   *
   * @param progress once the trace is read, hears the share of the work done, from 0 to 1
   */
  public TraceResults run(TraceReader trace, DoubleConsumer progress) throws IOException {
    try (PageTrace pages = PageTraceBuilder.read(trace, pageSizeBytes)) {
      if (pages.accesses() == 0) {
        throw new IOException("the trace has no reads or writes, so there is nothing to simulate");
      }
      if (firstLevel == null) {
        return sweep(pages, progress);
      }
      int clientPages = capacity(firstLevel.size, pages);
      try (PageTraceBuilder below = new PageTraceBuilder(pageSizeBytes)) {
        new SimulatedCache(pages, firstLevel.policy, clientPages).passMissesTo(below);
        try (PageTrace misses = below.build()) {
          return sweep(misses, progress);
        }
      }
    }
  }

  private TraceResults sweep(PageTrace trace, DoubleConsumer progress) throws IOException {
    long warmupAccesses = warmup.resolve(trace.accesses());
    if (warmupAccesses >= trace.accesses()) {
      throw new IOException(
          "the warm-up takes all " + trace.accesses() + " accesses of the trace; shorten it");
    }
    Set<Integer> capacities = capacities(trace);
    Set<Sweep.Job> jobs = new LinkedHashSet<>();
    for (int capacity : capacities) {
      jobs.add(job(Policies.OPT, capacity));
      policies.forEach(policy -> jobs.add(job(policy, capacity)));
    }
    Map<Sweep.Job, Tally> tallies = new Sweep(trace, warmupAccesses, progress).run(jobs, threads);
    List<SimulationResult> results = new ArrayList<>();
    for (int capacity : capacities) {
      long optHits = Objects.requireNonNull(tallies.get(job(Policies.OPT, capacity))).hits();
      for (String policy : policies) {
        Tally tally = Objects.requireNonNull(tallies.get(job(policy, capacity)));
        results.add(new SimulationResult(policy, capacity, tally, optHits));
      }
    }
    return new TraceResults(pageSizeBytes, trace.footprintPages(), results);
  }

  private Sweep.Job job(String policy, int capacity) {
    String spec = Policies.isOpt(policy) ? Policies.OPT : policy;
    return new Sweep.Job(spec, capacity, Math.min(ways, capacity));
  }

  private Set<Integer> capacities(PageTrace trace) {
    Set<Integer> capacities = new TreeSet<>();
    for (Amount size : sizes.isEmpty() ? defaultSizes(trace) : sizes) {
      int capacity = capacity(size, trace);
      capacities.add(capacity - capacity % Math.min(ways, capacity));
    }
    return capacities;
  }

  /** Powers of two up to half the footprint: near the footprint itself, all policies are alike. */
  private static List<Amount> defaultSizes(PageTrace trace) {
    long half = Math.min(trace.footprintPages() / 2, Policies.MAX_CAPACITY_PAGES);
    return LongStream.iterate(Long.highestOneBit(half), pages -> pages / 2)
        .limit(DEFAULT_SIZE_COUNT)
        .mapToObj(Amount::of)
        .toList();
  }

  private static int capacity(Amount size, PageTrace trace) {
    long pages = Math.max(1, size.resolve(trace.footprintPages()));
    Policies.checkCapacity(pages);
    return (int) pages;
  }

  /** Each method throws {@link IllegalArgumentException} for a value that is not valid. */
  public static final class Builder {
    private List<String> policies = List.of("lru", "arc", "lirs", "s3fifo", "frd", Policies.OPT);
    private final List<Amount> sizes = new ArrayList<>();
    private int pageSizeBytes = 4096;
    private int ways = Integer.MAX_VALUE;
    private Amount warmup = Amount.of(0);
    private @Nullable FirstLevel firstLevel;
    private int threads = Runtime.getRuntime().availableProcessors();

    private Builder() {}

    /**
     * The policies, each as {@code name} or {@code name:key=value}, or {@code opt}. The default is
     * a short list with OPT.
     */
    public Builder policies(String... specs) {
      require(specs.length > 0, "name at least one policy");
      Stream.of(specs).forEach(Builder::validate);
      policies = Stream.of(specs).distinct().toList();
      return this;
    }

    /** Adds sizes. With none, the sizes are up to seven powers of two, to half the footprint. */
    public Builder cachePages(int... counts) {
      IntStream.of(counts).forEach(count -> sizes.add(pages(count)));
      return this;
    }

    /** Adds sizes as shares of the trace's footprint, above 0 and up to 1. */
    public Builder cacheShares(double... shares) {
      Arrays.stream(shares).forEach(share -> sizes.add(share(share)));
      return this;
    }

    /** A power of two from 512; the default is 4,096. A trace of page numbers is not affected. */
    public Builder pageSizeBytes(int bytes) {
      PageTraceBuilder.checkPageSize(bytes);
      pageSizeBytes = bytes;
      return this;
    }

    /**
     * Makes each cache set-associative, OPT's too. A page's set is its number modulo the number of
     * sets, and each size is rounded down to whole sets.
     */
    public Builder ways(int pagesPerSet) {
      require(pagesPerSet >= 1, "a set cannot have " + pagesPerSet + " ways; use 1 or more");
      ways = pagesPerSet;
      return this;
    }

    /** Runs the first accesses without counting them. */
    public Builder warmupAccesses(long count) {
      require(count >= 0, "a warm-up cannot have " + count + " accesses; use 0 or more");
      warmup = Amount.of(count);
      return this;
    }

    /** Runs a share of the accesses, from 0 and below 1, without counting them. */
    public Builder warmupShare(double share) {
      require(share >= 0 && share < 1, "a warm-up must be from 0% to below 100% of the accesses");
      warmup = Amount.ofShare(share);
      return this;
    }

    /** Puts a client's cache in front: the policies see only its misses, and every trim. */
    public Builder firstLevelPages(String policy, int count) {
      firstLevel = new FirstLevel(validate(policy), pages(count));
      return this;
    }

    /** As {@link #firstLevelPages}, with the size as a share of the footprint. */
    public Builder firstLevelShare(String policy, double share) {
      firstLevel = new FirstLevel(validate(policy), share(share));
      return this;
    }

    /** How many simulations run at once. The default is one for each core. */
    public Builder threads(int count) {
      require(count >= 1, "a simulation cannot have " + count + " threads; use 1 or more");
      threads = count;
      return this;
    }

    public Simulator build() {
      return new Simulator(this);
    }

    private static String validate(String spec) {
      if (!Policies.isOpt(spec)) {
        Policies.validate(spec);
      }
      return spec;
    }

    private static Amount pages(int count) {
      Policies.checkCapacity(count);
      return Amount.of(count);
    }

    private static Amount share(double share) {
      require(share > 0 && share <= 1, "a share of the footprint must be above 0% and up to 100%");
      return Amount.ofShare(share);
    }

    private static void require(boolean valid, String message) {
      if (!valid) {
        throw new IllegalArgumentException(message);
      }
    }
  }
}
