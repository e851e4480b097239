package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import io.pagewell.internal.analysis.advice.Curves;
import java.io.IOException;
import java.util.List;

/**
 * The data of one chart, which report.js draws.
 *
 * @param kind {@code sizes} (percentages against bytes), {@code time} (percentages against a
 *     number), {@code rate} (counts against seconds), {@code bars} or {@code heat}
 * @param columns the labels along the bottom of bars or of a heat map
 * @param rows the labels up the side of a heat map
 */
record Chart(
    String kind,
    String title,
    String horizontal,
    String vertical,
    List<String> columns,
    List<String> rows,
    List<Series> series) {

  /**
   * A point is x and y, and over time also the seconds. For bars x is a column's index; for a heat
   * map, column, row and value.
   *
   * @param policy the number by which a policy keeps its colour, or -1 for any other series
   */
  record Series(String name, Style style, int policy, List<double[]> points) {
    Series(String name, Style style, List<double[]> points) {
      this(name, style, -1, points);
    }

    static Series ofPolicy(String name, String policy, Style style, List<double[]> points) {
      return new Series(name, style, Curves.numberOf(policy), points);
    }
  }

  enum Style {
    PLAIN,
    /** OPT, which the others lie under. */
    BOUND,
    /** A line of too many points to mark each. */
    SMOOTH,
    /** One point, which is labelled with the series' name. */
    MARK
  }

  void write(JsonGenerator json) throws IOException {
    json.writeStringField("kind", kind);
    json.writeStringField("horizontal", horizontal);
    json.writeStringField("vertical", vertical);
    Json.field(json, "columns", columns);
    Json.field(json, "rows", rows);
    json.writeArrayFieldStart("series");
    for (Series each : series) {
      json.writeStartObject();
      json.writeStringField("name", each.name());
      json.writeStringField("style", each.style().name());
      json.writeNumberField("policy", each.policy());
      json.writeArrayFieldStart("points");
      for (double[] point : each.points()) {
        json.writeArray(point, 0, point.length);
      }
      json.writeEndArray();
      json.writeEndObject();
    }
    json.writeEndArray();
  }
}
