package io.pagewell.internal.analysis;

import io.pagewell.internal.threads.Threads;
import java.io.InterruptedIOException;
import java.util.Collection;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.DoubleConsumer;
import org.jspecify.annotations.Nullable;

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
  private volatile @Nullable Throwable failure;

  /** {@code progress} hears the share of the work that is done, from one thread at a time. */
  public Sweep(PageTrace trace, long warmupAccesses, DoubleConsumer progress) {
    this.trace = trace;
    this.warmupAccesses = warmupAccesses;
    this.progress = progress;
  }

  /**
   * What each job counted after the warm-up. The caller is one of the threads, so the work goes on
   * if the system refuses the others. No thread is left running, whatever is thrown, because the
   * caller is about to free the trace that they read.
   */
  public Map<Job, Tally> run(Collection<Job> jobs, int threads) throws InterruptedIOException {
    totalAccesses = (double) jobs.size() * trace.accesses();
    Queue<Job> waiting = new ConcurrentLinkedQueue<>(jobs);
    Map<Job, Tally> tallies = new ConcurrentHashMap<>();
    Runnable work = () -> work(waiting, tallies);
    Thread[] helpers = new Thread[Math.max(0, Math.min(threads, jobs.size()) - 1)];
    int started = 0;
    try {
      for (; started < helpers.length; started++) {
        Thread helper = Threads.tryStart("pagewell-simulate", work);
        if (helper == null) {
          break;
        }
        helpers[started] = helper;
      }
      work.run();
    } finally {
      for (int i = 0; i < started; i++) {
        await(helpers[i]);
      }
    }
    if (Thread.currentThread().isInterrupted()) {
      throw new InterruptedIOException("the simulation was interrupted");
    }
    Throwable thrown = failure;
    if (thrown instanceof Error error) {
      throw error;
    }
    if (thrown != null) {
      throw thrown instanceof RuntimeException e ? e : new IllegalStateException(thrown);
    }
    return tallies;
  }

  private void work(Queue<Job> waiting, Map<Job, Tally> tallies) {
    try {
      for (Job job = waiting.poll(); job != null && failure == null; job = waiting.poll()) {
        tallies.put(job, simulate(job));
      }
    } catch (Throwable e) {
      fail(e);
    }
  }

  /** Keeps the first failure, which the other threads see and stop at. */
  private synchronized void fail(Throwable cause) {
    if (failure == null) {
      failure = cause;
    }
  }

  private void await(Thread helper) {
    try {
      helper.join();
    } catch (InterruptedException e) {
      fail(e);
      Threads.join(helper);
      Thread.currentThread().interrupt();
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
      if (failure != null || Thread.currentThread().isInterrupted()) {
        throw new CancellationException();
      }
      report(cache.advance(Math.min(left, STRIDE_ACCESSES)));
    }
  }

  private synchronized void report(long accesses) {
    doneAccesses += accesses;
    progress.accept(doneAccesses / totalAccesses);
  }
}
