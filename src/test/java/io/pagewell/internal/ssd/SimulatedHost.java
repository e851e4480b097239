package io.pagewell.internal.ssd;

import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Jobs;
import io.pagewell.internal.threads.Loop;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.SplittableRandom;

/**
 * A machine on one thread. Each step ends one of the transfers in flight, chosen by the seed, or
 * moves the clock. So a seed fixes everything, and the process can die between any two steps.
 */
final class SimulatedHost implements Host {
  /** Thrown from the step at which the process dies, and by every call until it is restarted. */
  static final class Death extends Error {
    private static final long serialVersionUID = 1;

    Death() {
      super(null, null, false, false);
    }
  }

  private static final int MAX_IDLE_TICKS = 200;
  private static final int POOLED_TABLE_BYTES = 4096;

  /** It is never started. A job that needed it would hang, and fail the test. */
  private static final Loop NO_LOOP = new Loop("unused");

  final SplittableRandom random;
  final List<String> warnings = new ArrayList<>();
  final List<String> news = new ArrayList<>();

  /** How often time passes while transfers are in flight. */
  double tickRate;

  private final List<Runnable> inFlight = new ArrayList<>();
  private final Queue<NativeMemory> freeTables = new ArrayDeque<>();
  private final List<NativeMemory> usedTables = new ArrayList<>();
  private Jobs jobs = newJobs();
  private Tier tier;
  private long nowMillis = 1_700_000_000_000L;
  private long stepsLeft = Long.MAX_VALUE;

  SimulatedHost(long seed) {
    random = new SplittableRandom(seed);
  }

  private static Jobs newJobs() {
    return new Jobs(NO_LOOP, () -> new IOException("closed"));
  }

  boolean chance(double rate) {
    return random.nextDouble() < rate;
  }

  void dieAfter(long steps) {
    stepsLeft = steps;
  }

  /** Forgets the process. The disks must have dealt with their transfers. */
  void restart() {
    inFlight.clear();
    jobs = newJobs();
    tier = null;
    stepsLeft = Long.MAX_VALUE;
  }

  void later(Runnable end) {
    inFlight.add(end);
  }

  boolean isIdle() {
    return inFlight.isEmpty();
  }

  void step() {
    if (--stepsLeft < 0) {
      throw new Death();
    }
    if (inFlight.isEmpty() || chance(tickRate)) {
      tick();
    } else {
      inFlight.remove(random.nextInt(inFlight.size())).run();
    }
  }

  private void tick() {
    nowMillis += Tier.TICK_MILLIS;
    try {
      if (tier != null) {
        tier.tick();
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Ends all transfers, and those that they start, while no time passes. */
  void finishTransfers() {
    while (!inFlight.isEmpty()) {
      step();
    }
  }

  void pass(long millis) {
    for (long end = nowMillis + millis; nowMillis < end; finishTransfers()) {
      step();
    }
  }

  void jump(long millis) {
    nowMillis += millis;
  }

  @Override
  public void start(Job job, Jobs.Listener listener) throws IOException {
    jobs.start(job, listener);
  }

  @Override
  public void run(Job job) throws IOException {
    if (stepsLeft < 0) {
      throw new Death();
    }
    List<Throwable> outcome = new ArrayList<>();
    start(job, outcome::add);
    for (int idleTicks = 0; outcome.isEmpty(); step()) {
      if (inFlight.isEmpty() && ++idleTicks > MAX_IDLE_TICKS) {
        throw new AssertionError("a job hangs: " + job);
      }
    }
    if (outcome.get(0) instanceof IOException e) {
      throw e;
    } else if (outcome.get(0) != null) {
      throw new AssertionError(outcome.get(0));
    }
  }

  @Override
  public void keepTicking(Tier newTier) {
    tier = newTier;
  }

  @Override
  public long nowMillis() {
    return nowMillis;
  }

  @Override
  public long newSalt() {
    return random.nextLong();
  }

  @Override
  public ByteBuffer allocate(int blocks) {
    return ByteBuffer.allocate(blocks * Stamps.PAGE);
  }

  /** Mapping memory anew would take longer than all else in a short life. */
  @Override
  public NativeMemory newTable(long sizeBytes) throws IOException {
    if (sizeBytes > POOLED_TABLE_BYTES) {
      return new NativeMemory(sizeBytes, false);
    }
    NativeMemory table =
        freeTables.isEmpty() ? new NativeMemory(POOLED_TABLE_BYTES, false) : freeTables.remove();
    table.copyFrom(0, Stamps.ZEROES, 0, POOLED_TABLE_BYTES);
    usedTables.add(table);
    return table;
  }

  @Override
  public void freeMemory() {
    freeTables.addAll(usedTables);
    usedTables.clear();
  }

  @Override
  public void warn(String message) {
    warnings.add(message);
  }

  @Override
  public void inform(String message) {
    news.add(message);
  }
}
