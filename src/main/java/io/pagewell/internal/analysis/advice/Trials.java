package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.Locality;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.Sweep;
import io.pagewell.internal.analysis.Tally;
import io.pagewell.internal.analysis.advice.Curves.Hits;
import io.pagewell.internal.policy.Policies;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.DoubleConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Simulates policies at the sizes that are asked for, each pair once. Advice takes dozens of
 * simulations, so a large trace is sampled: one page in N, with all of its accesses, goes through a
 * cache that is N times smaller.
 */
final class Trials implements AutoCloseable {
  private static final long MAX_ACCESSES = 1 << 20;

  /** Fewer pages, and a smaller cache, would no longer behave like the whole. */
  private static final long MIN_SAMPLE_PAGES = 1 << 14;

  private static final int MIN_SAMPLE_CACHE_PAGES = 64;

  /** A bound on the usual policies' heap for each cached page, while their arrays grow. */
  private static final int HEAP_BYTES_PER_PAGE = 400;

  private final Study study;
  private final List<String> policies;
  private final int threads;
  private final int oneIn;
  private final Map<Sweep.Job, Tally> tallies = new HashMap<>();
  private @Nullable PageTrace sample;

  Trials(Study study, List<String> policies) {
    this.study = study;
    this.policies = policies;
    Runtime runtime = Runtime.getRuntime();
    threads = runtime.availableProcessors();
    long footprint = study.pages().footprintPages();
    long forTime = Math.min(study.pages().accesses() / MAX_ACCESSES, footprint / MIN_SAMPLE_PAGES);
    // The sample must not depend on the cores, or two machines would give different advice.
    long forHeap = footprint * HEAP_BYTES_PER_PAGE * 2 / runtime.maxMemory();
    long least = Math.max(forTime, forHeap);
    oneIn = least == 0 ? 1 : (int) (2 * Long.highestOneBit(least));
  }

  /** The smallest cache of which the sample can tell. */
  int smallestPages() {
    return oneIn == 1 ? 1 : oneIn * MIN_SAMPLE_CACHE_PAGES;
  }

  Curves run(Collection<Integer> sizesPages, boolean withOpt, DoubleConsumer progress)
      throws IOException {
    List<Integer> sizes = sizesPages.stream().distinct().sorted().toList();
    Set<Sweep.Job> jobs = new LinkedHashSet<>();
    for (int size : sizes) {
      policies.forEach(policy -> jobs.add(job(policy, size)));
      jobs.addAll(withOpt ? List.of(job(Policies.OPT, size)) : List.of());
    }
    jobs.addAll(oneIn > 1 ? List.of(unlimited()) : List.of());
    jobs.removeAll(tallies.keySet());
    tallies.putAll(new Sweep(trace(), 0, progress).run(jobs, threadsFor(sizes)));

    Map<String, List<Hits>> byPolicy = new LinkedHashMap<>();
    policies.forEach(p -> byPolicy.put(p, sizes.stream().map(size -> hits(p, size)).toList()));
    List<Double> opt = new ArrayList<>();
    if (withOpt) {
      sizes.forEach(size -> opt.add(hits(Policies.OPT, size).all()));
    }
    return new Curves(sizes, byPolicy, opt, oneIn);
  }

  /** As many simulations at once as half of the heap holds. */
  private int threadsFor(List<Integer> sizes) {
    long largestBytes = (long) HEAP_BYTES_PER_PAGE * sizes.get(sizes.size() - 1) / oneIn;
    long fitting = Runtime.getRuntime().maxMemory() / 2 / Math.max(1, largestBytes);
    return (int) Math.max(1, Math.min(threads, fitting));
  }

  private PageTrace trace() throws IOException {
    if (oneIn > 1 && sample == null) {
      sample = study.pages().sample(oneIn);
    }
    return sample == null ? study.pages() : sample;
  }

  private Sweep.Job job(String policy, long sizePages) {
    int pages = (int) Math.max(1, sizePages / oneIn);
    return new Sweep.Job(policy, pages, pages);
  }

  private Sweep.Job unlimited() {
    return job("fifo", Math.min(2 * study.pages().footprintPages(), Policies.MAX_CAPACITY_PAGES));
  }

  private Hits hits(String policy, int sizePages) {
    Tally tally = Objects.requireNonNull(tallies.get(job(policy, sizePages)));
    Locality whole = study.workload().locality();
    double readHits = (double) tally.readHits();
    double writeHits = (double) tally.writeHits();
    if (oneIn > 1) {
      // A very hot page in or out of the sample would swing the hits. It hardly ever misses, so
      // the misses beyond an unlimited cache's are scaled up instead.
      Tally most = Objects.requireNonNull(tallies.get(unlimited()));
      readHits = scaled(whole.readReuses(), most.readHits() - tally.readHits());
      writeHits = scaled(whole.reuses() - whole.readReuses(), most.writeHits() - tally.writeHits());
    }
    return Hits.of(readHits, whole.reads(), writeHits, whole.accesses() - whole.reads());
  }

  private double scaled(long reuses, long missedInSample) {
    return (double) Math.max(0, reuses - oneIn * Math.max(0, missedInSample));
  }

  @Override
  public void close() throws IOException {
    if (sample != null) {
      sample.close();
    }
  }
}
