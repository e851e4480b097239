package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.memory.MemoryLimits;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.Crew;
import io.pagewell.internal.threads.Job;
import io.pagewell.internal.threads.Jobs;
import io.pagewell.internal.threads.Loop;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The real machine: one standing thread for a tier's clock, and more for calls that block. */
final class SystemHost implements Host, AutoCloseable {
  private static final long HUGE_TABLE_BYTES = 8 << 20;

  private final Loop loop = new Loop("pagewell-ssd");
  private final Jobs jobs = new Jobs(loop, Failures::closed);
  private final Loop.Alarm clock = loop.newAlarm(this::tick);
  private final List<Crew> crews = new ArrayList<>();
  private final Map<NativeMemory, Long> tables = new HashMap<>();
  private volatile @Nullable Tier tier;
  private boolean warnedOfLoss;

  SystemHost() throws IOException {
    loop.start();
    clock.ring();
  }

  /** Threads of its own, so that no other kind of call can keep this kind waiting. */
  Crew.Lane newLane(String name, int maxThreads) {
    Crew crew = new Crew(name, loop, 2 * maxThreads);
    crews.add(crew);
    return crew.newLane(maxThreads);
  }

  @Override
  public void keepTicking(@Nullable Tier newTier) {
    tier = newTier;
  }

  private void tick() {
    clock.ringIn(TimeUnit.MILLISECONDS.toNanos(Tier.TICK_MILLIS));
    Tier current = tier;
    try {
      if (current != null) {
        current.tick();
        warnIfGone(current.settings);
      }
    } catch (IOException e) {
      // Jobs are refused only once the tier has been closed.
      tier = null;
    }
  }

  private void warnIfGone(Settings settings) {
    if (!warnedOfLoss && Files.notExists(settings.path())) {
      warnedOfLoss = true;
      warn(
          "the SSD tier %s was moved or deleted, and works only until it is closed%s"
              .formatted(
                  settings.path(),
                  settings.mode().logsChanges()
                      ? "; stop cleanly to drain it, since a crash would lose its dirty data"
                      : ""));
    }
  }

  @Override
  public void start(Job job, Jobs.Listener listener) throws IOException {
    jobs.start(job, listener);
  }

  @Override
  public void run(Job job) throws IOException {
    jobs.run(job);
  }

  @Override
  public long nowMillis() {
    return System.currentTimeMillis();
  }

  @Override
  public long newSalt() {
    return new SecureRandom().nextLong();
  }

  @Override
  public ByteBuffer allocate(int blocks) throws IOException {
    return newTable(Pages.start(blocks)).asBuffer();
  }

  @Override
  public synchronized NativeMemory newTable(long sizeBytes) throws IOException {
    NativeMemory table = new NativeMemory(sizeBytes, sizeBytes > HUGE_TABLE_BYTES);
    tables.put(table, sizeBytes);
    MemoryLimits.alsoSetAside(sizeBytes);
    return table;
  }

  @Override
  public synchronized void freeMemory() {
    tables.forEach(
        (table, sizeBytes) -> {
          table.discard(0, sizeBytes);
          MemoryLimits.alsoSetAside(-sizeBytes);
        });
    tables.clear();
  }

  @Override
  public void warn(String message) {
    Failures.warn(message);
  }

  @Override
  public void inform(String message) {
    System.getLogger("io.pagewell").log(Level.INFO, message);
  }

  /** The tier must have been stopped. */
  @Override
  public void close() {
    jobs.shut();
    loop.stop();
    crews.forEach(Crew::close);
    freeMemory();
  }
}
