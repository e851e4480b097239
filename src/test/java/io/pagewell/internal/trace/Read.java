package io.pagewell.internal.trace;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** A trace that has been read to its end. */
record Read(TraceFile trace, List<TraceEvent> events) {
  static Read file(Path file) throws IOException {
    return all(TraceFile.open(file, ReadOptions.DEFAULTS));
  }

  static Read text(String text) throws IOException {
    return bytes(text.getBytes(UTF_8));
  }

  static Read text(String text, ReadOptions options) throws IOException {
    return bytes(text.getBytes(UTF_8), options);
  }

  /** Reads with this {@code --columns}, or with none if it is null. */
  static Read mapped(String text, String columns) throws IOException {
    Set<Operation> all = Set.of(Operation.values());
    return text(text, new ReadOptions(null, columns, null, all, Long.MAX_VALUE, false));
  }

  static Read bytes(byte[] bytes) throws IOException {
    return bytes(bytes, ReadOptions.DEFAULTS);
  }

  static Read bytes(byte[] bytes, ReadOptions options) throws IOException {
    return all(TraceFile.open("t", new ByteArrayInputStream(bytes), options));
  }

  static Read all(TraceFile trace) throws IOException {
    try (trace) {
      List<TraceEvent> events = new ArrayList<>();
      for (TraceEvent event = trace.next(); event != null; event = trace.next()) {
        events.add(event);
      }
      return new Read(trace, events);
    }
  }

  List<String> warnings() {
    return trace.warnings();
  }
}
