package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.internal.trace.TraceFile;
import io.pagewell.internal.trace.io.Text;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.List;

/**
 * How a trace was read, and what was amiss. Every form of output carries it, because standard error
 * does not travel with a saved result.
 */
public record Input(String name, String format, String description, List<String> warnings) {
  /** The trace must have been read to its end. */
  public static Input of(String name, TraceFile trace) {
    return new Input(name, trace.format().toString(), trace.description(), trace.warnings());
  }

  List<String> warningSentences() {
    return warnings.stream().map(warning -> "Warning: " + Text.printable(warning) + ".").toList();
  }

  /** Prints the warnings, if there are any, and then an empty line. */
  void printWarnings(PrintWriter out) {
    warningSentences().forEach(out::println);
    if (!warnings.isEmpty()) {
      out.println();
    }
  }

  void writeFields(JsonGenerator json) throws IOException {
    json.writeStringField("trace", name);
    json.writeStringField("read_as", description);
    Json.field(json, "warnings", warnings);
    json.writeStringField("format", format);
  }
}
