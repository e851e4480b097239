package io.pagewell;

import io.pagewell.internal.engine.Pool;
import io.pagewell.internal.engine.Volume;
import io.pagewell.internal.engine.warm.WarmRestart;
import io.pagewell.internal.front.RequestLog;
import io.pagewell.internal.trace.record.RecordingHeader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Changes a cache's settings, one at a time, and closes it. */
final class Controls {
  private final Pool pool;
  private final Volume volume;
  private final RequestLog log;
  private final @Nullable WarmRestart warmRestart;
  private final MemoryBudget budget;
  private volatile CacheMode mode = CacheMode.WRITE_BACK;

  /** A lock of its own: close() must be able to end a resize that is waiting. */
  private final Object closing = new Object();

  Controls(
      Pool pool,
      Volume volume,
      RequestLog log,
      @Nullable WarmRestart warmRestart,
      MemoryBudget budget) {
    this.budget = budget;
    this.pool = pool;
    this.volume = volume;
    this.log = log;
    this.warmRestart = warmRestart;
  }

  /** If this throws, nothing runs, and the device is still the caller's to close. */
  void start() throws IOException {
    try {
      pool.start();
    } catch (IOException e) {
      log.close();
      throw e;
    }
    if (warmRestart != null) {
      warmRestart.start();
    }
  }

  synchronized void setMode(CacheMode newMode) throws IOException {
    volume.checkOpen();
    mode = Objects.requireNonNull(newMode);
    volume.setWrites(newMode != CacheMode.WRITE_BACK, newMode != CacheMode.WRITE_AROUND);
  }

  synchronized void setPolicy(String policy) throws IOException {
    budget.changePolicy(policy);
    pool.configure(pool.config().capacityPages(), policy);
  }

  synchronized void resize(int capacityPages) throws IOException {
    String policy = pool.config().policy();
    pool.configure(budget.grant(capacityPages, policy), policy);
    pool.releaseSurplus();
  }

  void startRecording(Path file) throws IOException {
    CacheStats now = stats();
    boolean warm = now.residentPages() > 0 || now.warmingUp();
    int pages = (int) now.capacityPages();
    String modeName = now.mode().toString();
    log.start(file, new RecordingHeader(volume.sizeBytes(), pages, now.policy(), modeName, warm));
  }

  CacheStats stats() {
    // First, so that a cache which says it is warm also counts every page.
    boolean warmingUp = warmRestart != null && warmRestart.isLoading();
    return new CacheStats(
        pool.snapshot(), mode, volume.isDirect(), log.file(), log.droppedEvents(), warmingUp);
  }

  void close() throws IOException {
    synchronized (closing) {
      if (volume.isClosed()) {
        return;
      }
      try (log;
          budget) {
        pool.close();
      } finally {
        if (warmRestart != null) {
          warmRestart.save();
        }
      }
    }
  }
}
