package io.pagewell.internal.analysis;

import java.io.InterruptedIOException;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.DoubleConsumer;

/** Runs simulations of one trace side by side. */
public final class Sweep {
  /** How often a simulation reports progress, and sees whether it has been cancelled. */
  private static final long STRIDE_ACCESSES = 1 << 18;

  /** One simulation. The capacity is a multiple of the ways. */
  public record Job(String policy, int capacityPages, int ways) {}

  private final PageTrace trace;
  private final long warmupAccesses;
  private final DoubleConsumer progress;
  private double totalAccesses;
  private long doneAccesses;

  /** {@code progress} hears the share of the work that is done, from one thread at a time. */
  public Sweep(PageTrace trace, long warmupAccesses, DoubleConsumer progress) {
    this.trace = trace;
    this.warmupAccesses = warmupAccesses;
    this.progress = progress;
  }

  /** What each job counted after the warm-up. No thread is left running, whatever is thrown. */
  public Map<Job, Tally> run(Collection<Job> jobs, int threads) throws InterruptedIOException {
    totalAccesses = (double) jobs.size() * trace.accesses();
    ExecutorService pool = Executors.newFixedThreadPool(threads);
    try {
      Map<Job, Future<Tally>> running = new LinkedHashMap<>();
      jobs.forEach(job -> running.put(job, pool.submit(() -> simulate(job))));
      Map<Job, Tally> tallies = new HashMap<>();
      for (Map.Entry<Job, Future<Tally>> each : running.entrySet()) {
        tallies.put(each.getKey(), each.getValue().get());
      }
      return tallies;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("the simulation was interrupted");
    } catch (ExecutionException e) {
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw e.getCause() instanceof RuntimeException cause ? cause : new IllegalStateException(e);
    } finally {
      stop(pool);
    }
  }

  private Tally simulate(Job job) {
    SimulatedCache cache = new SimulatedCache(trace, job.policy, job.capacityPages, job.ways);
    advance(cache, warmupAccesses);
    Tally warm = cache.tally();
    advance(cache, trace.accesses() - warmupAccesses);
    return cache.run().since(warm);
  }

  private void advance(SimulatedCache cache, long accesses) {
    for (long left = accesses; left > 0; left -= STRIDE_ACCESSES) {
      if (Thread.currentThread().isInterrupted()) {
        throw new CancellationException();
      }
      report(cache.advance(Math.min(left, STRIDE_ACCESSES)));
    }
  }

  private synchronized void report(long accesses) {
    doneAccesses += accesses;
    progress.accept(doneAccesses / totalAccesses);
  }

  /** Waits, because the caller is about to free the trace that the threads read. */
  private static void stop(ExecutorService pool) {
    pool.shutdownNow();
    boolean interrupted = Thread.interrupted();
    try {
      pool.awaitTermination(1, TimeUnit.MINUTES);
    } catch (InterruptedException e) {
      interrupted = true;
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
