package io.pagewell.internal.report;

import com.fasterxml.jackson.core.JsonGenerator;
import java.io.IOException;
import java.util.List;

/**
 * The data of one chart, which report.js draws.
 *
 * @param kind {@code sizes} (percentages against bytes), {@code time} (percentages against a
 *     number), {@code bars} or {@code heat}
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
   */
  record Series(String name, Style style, List<double[]> points) {}

  enum Style {
    PLAIN,
    /** OPT, which the others lie under. */
    BOUND,
    /** A line of too many points to mark each. */
    SMOOTH
  }

  void write(JsonGenerator json) throws IOException {
    json.writeStringField("kind", kind);
    json.writeStringField("horizontal", horizontal);
    json.writeStringField("vertical", vertical);
    json.writeFieldName("columns");
    json.writeArray(columns.toArray(String[]::new), 0, columns.size());
    json.writeFieldName("rows");
    json.writeArray(rows.toArray(String[]::new), 0, rows.size());
    json.writeArrayFieldStart("series");
    for (Series each : series) {
      json.writeStartObject();
      json.writeStringField("name", each.name());
      json.writeStringField("style", each.style().name());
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
