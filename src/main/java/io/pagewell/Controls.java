package io.pagewell;

import io.pagewell.internal.engine.Engine;
import io.pagewell.internal.engine.EngineConfig;
import io.pagewell.internal.engine.EngineConfig.WriteMode;
import io.pagewell.internal.engine.WarmRestart;
import io.pagewell.internal.trace.record.RecordingHeader;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Starts a cache, changes its settings one at a time, and closes it. */
final class Controls {
  private final Engine engine;
  private final RequestLog log;
  private final @Nullable WarmRestart warmRestart;
  private final MemoryBudget budget;

  /** Not this, since close must be able to end a resize that is waiting. */
  private final Object closing = new Object();

  Controls(Engine engine, RequestLog log, @Nullable WarmRestart warmRestart, MemoryBudget budget) {
    this.budget = budget;
    this.engine = engine;
    this.log = log;
    this.warmRestart = warmRestart;
  }

  static WriteMode writeMode(CacheMode mode) {
    return WriteMode.valueOf(mode.name());
  }

  void start() {
    engine.start();
    if (warmRestart != null) {
      warmRestart.start();
    }
  }

  synchronized void setMode(CacheMode mode) throws IOException {
    EngineConfig now = engine.config();
    engine.configure(
        new EngineConfig(now.capacityPages(), now.policy(), writeMode(mode), now.fixed()));
  }

  synchronized void setPolicy(String policy) throws IOException {
    budget.changePolicy(policy);
    EngineConfig now = engine.config();
    engine.configure(new EngineConfig(now.capacityPages(), policy, now.mode(), now.fixed()));
  }

  synchronized void resize(int capacityPages) throws IOException {
    EngineConfig now = engine.config();
    int grantedPages = budget.grant(capacityPages, now.policy());
    engine.configure(new EngineConfig(grantedPages, now.policy(), now.mode(), now.fixed()));
    engine.releaseSurplus();
  }

  void startRecording(Path file) throws IOException {
    CacheStats now = stats();
    boolean warm = now.residentPages() > 0 || now.warmingUp();
    int pages = (int) now.capacityPages();
    String mode = now.mode().toString();
    log.start(file, new RecordingHeader(engine.sizeBytes(), pages, now.policy(), mode, warm));
  }

  CacheStats stats() {
    // First, so that a cache which says it is warm also counts every page.
    boolean warmingUp = warmRestart != null && warmRestart.isLoading();
    return new CacheStats(engine.snapshot(), log.file(), log.droppedEvents(), warmingUp);
  }

  void close() throws IOException {
    synchronized (closing) {
      if (engine.isClosed()) {
        return;
      }
      if (warmRestart != null) {
        warmRestart.beginStop();
      }
      try (log;
          budget) {
        engine.close();
      } finally {
        if (warmRestart != null) {
          warmRestart.finishStop();
        }
      }
    }
  }
}
