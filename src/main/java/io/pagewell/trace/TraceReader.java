package io.pagewell.trace;

import io.pagewell.internal.trace.ReadOptions;
import io.pagewell.internal.trace.TraceFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The events of a trace, in order, for one thread. Its memory does not grow with their number. */
public interface TraceReader extends Closeable {
  /**
   * Opens a recording or a foreign trace, whose format and compression are found from its content.
   *
   * <p>Gzip needs nothing more. Zstd needs {@code com.github.luben:zstd-jni} on the class path, xz
   * needs {@code org.tukaani:xz}, and bzip2 needs {@code org.apache.commons:commons-compress}.
   */
  static TraceReader open(Path file) throws IOException {
    return TraceFile.open(file, ReadOptions.DEFAULTS);
  }

  /**
   * The next event, or null after the last.
   *
   * @throws IOException with the file, the place and the cause, if the trace is damaged
   */
  @Nullable TraceEvent next() throws IOException;

  /**
   * What was left out or is amiss, such as a recording cut short. Complete after the last event.
   */
  default List<String> warnings() {
    return List.of();
  }

  @Override
  default void close() throws IOException {}
}
