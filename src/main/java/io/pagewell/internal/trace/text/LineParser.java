package io.pagewell.internal.trace.text;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;

/** The meaning of the lines of one text format. */
public interface LineParser {
  /** Adds the events, if any, of a line that has at least one field. */
  void parse(Line line, Events out) throws BadRecord;

  /** Looks at a line that passes for a comment. */
  default void comment(Line line, Events out) throws BadRecord {}

  /** Adds the events that were held back, at the end of the file. */
  default void drain(Events out) throws BadRecord {}

  /** Adds the warnings that sum up what has been read. */
  default void finish(Events out) {}

  /** Whether a first line that cannot be read, and is mostly words, may be left out as a title. */
  default boolean mayHaveTitles() {
    return true;
  }

  /** Whether this line is the header that the parser was made from. */
  default boolean isHeader(Line line) {
    return false;
  }

  /** The units and choices that are assumed, for the user to check. */
  String assumptions();
}
