package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.format.Columns.Column;
import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.Sample;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** A table's first rows: the evidence against which its columns' meanings are checked. */
final class Rows {
  static final int MAX_ROWS = 256;
  static final int MAX_COLUMNS = 1024;

  private final Sample sample;
  private final int address;
  private final int count;

  Rows(Sample sample, Column address) {
    this.sample = sample;
    this.address = address.index();
    count = (int) lines().count();
  }

  /** All share one {@link Line}, so none may be kept. */
  Stream<Line> lines() {
    return sample.lines().limit(MAX_ROWS).filter(row -> row.startsWithDigit(address));
  }

  int count() {
    return count;
  }

  /** The most fields that a row has. */
  int width() {
    return Math.min(MAX_COLUMNS, lines().mapToInt(Line::size).max().orElse(0));
  }

  /** Whether there are rows, and all but a tenth pass. The rest may be damage. */
  boolean nearlyAll(Predicate<Line> test) {
    return count > 0 && lines().filter(test.negate()).limit(count / 10 + 1).count() <= count / 10;
  }

  List<String> texts(int column) {
    return lines().map(row -> row.text(column)).toList();
  }

  /** A whole number, or -1 if the field is anything else. */
  static long number(Line row, int column) {
    try {
      return row.number(column, "");
    } catch (BadRecord e) {
      return -1;
    }
  }
}
