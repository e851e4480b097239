package io.pagewell.internal.trace;

/** The meaning of the lines of one text format. */
interface LineParser {
  /** Adds the events, if any, of a line that has at least one field. */
  void parse(Line line, Events out) throws BadRecord;

  /** Whether this line is the header that the parser was made from. */
  default boolean isHeader(Line line) {
    return false;
  }

  /** The units and choices that are assumed, for the user to check. */
  String assumptions();
}
