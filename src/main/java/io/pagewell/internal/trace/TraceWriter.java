package io.pagewell.internal.trace;

import io.pagewell.trace.TraceEvent;
import java.io.Closeable;
import java.io.IOException;

/** Writes events in one format. It leaves its stream open. */
public interface TraceWriter extends Closeable {
  /** Returns false if the format has no way to say this event. */
  boolean write(TraceEvent event) throws IOException;

  /** Writes what is left, after the last event. */
  void finish() throws IOException;

  @Override
  default void close() throws IOException {}
}
