package io.pagewell.internal.front;

import io.pagewell.internal.trace.record.Recorder;
import io.pagewell.internal.trace.record.RecordingHeader;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Hands requests to the recorder. Without one, it does not even read the clock. */
public final class RequestLog implements AutoCloseable {
  /** In place of the pages hit. */
  static final int FAILED = -1;

  private static final long NOT_RECORDED = Long.MIN_VALUE;

  private record Recording(Recorder recorder, Path file, long sinceNanos) {}

  private volatile @Nullable Recording current;
  private volatile @Nullable Recorder latest;
  private boolean closed;

  public synchronized void start(Path file, RecordingHeader header) throws IOException {
    if (closed) {
      throw new IOException("the cache is closed");
    }
    if (file() != null) {
      throw new IllegalStateException("it is recording to " + file() + "; stop that first");
    }
    Recorder recorder = Recorder.create(file, header);
    latest = recorder;
    current = new Recording(recorder, file, System.nanoTime());
  }

  public synchronized void stop() throws IOException {
    Recording ended = finish();
    Exception failure = ended == null ? null : ended.recorder.failure();
    if (ended != null && failure != null) {
      throw new IOException(ended.file + " was cut short: " + failure.getMessage(), failure);
    }
  }

  private @Nullable Recording finish() {
    Recording running = current;
    current = null;
    if (running != null) {
      running.recorder.close();
    }
    return running;
  }

  long begin() {
    return current == null ? NOT_RECORDED : System.nanoTime();
  }

  void end(
      Operation operation,
      int flags,
      long offsetBytes,
      long lengthBytes,
      int hits,
      long startNanos) {
    Recording running = startNanos == NOT_RECORDED ? null : current;
    if (running != null && startNanos - running.sinceNanos >= 0) {
      int allFlags = hits == FAILED ? flags | Recorder.FAILED : flags;
      running.recorder.record(
          operation, allFlags, offsetBytes, lengthBytes, Math.max(0, hits), startNanos);
    }
  }

  public @Nullable Path file() {
    Recording running = current;
    return running == null || running.recorder.failure() != null ? null : running.file;
  }

  public long droppedEvents() {
    Recorder recorder = latest;
    return recorder == null ? 0 : recorder.droppedEvents();
  }

  @Override
  public synchronized void close() {
    closed = true;
    finish();
  }
}
