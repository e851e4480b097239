package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import java.io.Closeable;
import java.io.IOException;

/** Decodes one trace, a line or record at a time. */
public interface Source extends Closeable {
  /** Adds the events of the next line or record, if it has any. Returns false at the end. */
  boolean advance(Events out) throws IOException, BadRecord;

  /** Adds the warnings that sum up what has been read. No more will be. */
  default void finish(Events out) {}

  /** Where the last call to {@link #advance} was, such as {@code line 7}. */
  String place();

  TraceFormat format();

  /** The units and choices that are assumed, for the user to check. */
  String assumptions();
}
