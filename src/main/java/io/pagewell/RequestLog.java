package io.pagewell;

import io.pagewell.internal.trace.Recorder;
import io.pagewell.trace.Operation;
import org.jspecify.annotations.Nullable;

/** Hands requests to the recorder. Without one, it does not even read the clock. */
final class RequestLog implements AutoCloseable {
  /** In place of the pages hit. */
  static final int FAILED = -1;

  private final @Nullable Recorder recorder;

  RequestLog(@Nullable Recorder recorder) {
    this.recorder = recorder;
  }

  long begin() {
    return recorder == null ? 0 : System.nanoTime();
  }

  void end(
      Operation operation,
      int flags,
      long offsetBytes,
      long lengthBytes,
      int hits,
      long startNanos) {
    if (recorder != null) {
      int allFlags = hits == FAILED ? flags | Recorder.FAILED : flags;
      recorder.record(operation, allFlags, offsetBytes, lengthBytes, Math.max(0, hits), startNanos);
    }
  }

  long droppedEvents() {
    return recorder == null ? 0 : recorder.droppedEvents();
  }

  @Override
  public void close() {
    if (recorder != null) {
      recorder.close();
    }
  }
}
