package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.Events;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Adds up the notes that tracers leave in their output when their buffers overflow. */
final class LostEvents {
  /** As ftrace, trace-cmd, perf, BCC and libbpf word it. The number may be missing. */
  private static final Pattern NOTE =
      Pattern.compile(
          "(?i)CPU:\\d+ \\[(?:LOST )?(\\d{1,15})? ?EVENTS(?: DROPPED)?\\]"
              + "|(?:PERF_RECORD_LOST|^Possibly) lost (\\d{1,15})"
              + "|^lost (\\d{1,15}) events|^Processed \\d+ (?:events|samples) and lost ");

  private static final Pattern BUFFER =
      Pattern.compile(
          "(?i)(?:entries-in-buffer/entries-written: |latency: \\d+ us, #)(\\d{1,15})/(\\d{1,15})");

  private boolean any;
  private long count;

  /** Counts the line if it is such a note, and says whether it is. */
  boolean note(String text) {
    Matcher note = NOTE.matcher(text);
    if (!note.find()) {
      return false;
    }
    any = true;
    for (int group = 1; group <= note.groupCount(); group++) {
      count += note.group(group) == null ? 0 : Long.parseLong(note.group(group));
    }
    return true;
  }

  /** ftrace tells in comments of entries that were overwritten before the buffer was read. */
  void comment(String text) {
    Matcher buffer = BUFFER.matcher(text);
    long lost =
        buffer.find() ? Long.parseLong(buffer.group(2)) - Long.parseLong(buffer.group(1)) : 0;
    any |= lost > 0 || text.endsWith("buffer started ####");
    count += Math.max(0, lost);
  }

  void warn(Events out) {
    if (any) {
      out.warn(
          ("the tracer lost " + (count > 0 ? String.format(Locale.ROOT, "%,d", count) : "some"))
              + " events, so requests may be missing; record again with a larger buffer");
    }
  }
}
