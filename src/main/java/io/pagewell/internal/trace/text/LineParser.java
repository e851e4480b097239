package io.pagewell.internal.trace.text;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;

/** The meaning of the lines of one text format. */
public interface LineParser {
  /** Adds the events, if any, of a line that has at least one field. */
  void parse(Line line, Events out) throws BadRecord;

  /** Whether this line is the header that the parser was made from. */
  default boolean isHeader(Line line) {
    return false;
  }

  /** The units and choices that are assumed, for the user to check. */
  String assumptions();
}
