package io.pagewell;

import io.pagewell.internal.trace.Recorder;
import io.pagewell.internal.trace.RecordingHeader;
import io.pagewell.trace.Operation;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Hands requests to the recorder. Without one, it does not even read the clock. */
final class RequestLog implements AutoCloseable {
  /** In place of the pages hit. */
  static final int FAILED = -1;

  private static final long NOT_RECORDED = Long.MIN_VALUE;

  private record Recording(Recorder recorder, Path file, long sinceNanos) {}

  private volatile @Nullable Recording current;
  private long droppedEarlier;
  private boolean closed;

  synchronized void start(Path file, RecordingHeader header) throws IOException {
    Recording running = current;
    if (closed) {
      throw new IOException("the cache is closed");
    }
    if (running != null) {
      throw new IllegalStateException("it is recording to " + running.file + "; stop that first");
    }
    current = new Recording(Recorder.create(file, header), file, System.nanoTime());
  }

  synchronized void stop() {
    Recording running = current;
    if (running != null) {
      current = null;
      running.recorder.close();
      droppedEarlier += running.recorder.droppedEvents();
    }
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

  @Nullable Path file() {
    Recording running = current;
    return running == null ? null : running.file;
  }

  synchronized long droppedEvents() {
    Recording running = current;
    return droppedEarlier + (running == null ? 0 : running.recorder.droppedEvents());
  }

  @Override
  public synchronized void close() {
    closed = true;
    stop();
  }
}
