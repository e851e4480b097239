package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.Numbers;
import io.pagewell.trace.Operation;
import org.jspecify.annotations.Nullable;

/** fio's iolog, versions 2 and 3. A log that fio appended to has a header for each run. */
public final class FioParser implements LineParser {
  private static final String LAYOUT = "a file, an action, and for I/O an offset and a length";

  // Null in a piece cut from the middle of a log, until its first line shows the version.
  private @Nullable Boolean timed;
  private long runStartNanos;
  private long nowNanos;

  @Override
  public void parse(Line line, Events out) throws BadRecord {
    if (line.is(0, "fio") && line.is(1, "version")) {
      startRun(line);
      return;
    }
    boolean hasTime = timed != null ? timed : line.startsWithDigit(0);
    int file = hasTime ? 1 : 0;
    int last = line.size() - 1;
    // Counted from the end, since a file's name may hold spaces.
    boolean managesFile = line.is(last, "add") || line.is(last, "open") || line.is(last, "close");
    int action = managesFile ? last : last - 2;
    line.expect(file + (managesFile ? 2 : 4), Integer.MAX_VALUE, LAYOUT);
    if (hasTime) {
      nowNanos = runStartNanos + line.nanos(0, Numbers.MICROSECOND);
    }
    if (line.is(action, "wait")) {
      nowNanos += line.nanos(action + 1, Numbers.MICROSECOND);
    } else if (!managesFile) {
      Operation operation = operation(line, action);
      // fio gives a sync the offset of whatever came before it, which may be -1 as unsigned.
      boolean flush = operation == Operation.FLUSH;
      long offsetBytes = flush ? line.id(action + 1, "offset") : line.number(action + 1, "offset");
      long lengthBytes = line.number(action + 2, "length");
      if (action - file > 3 && isAction(line, file + 1)) {
        throw new BadRecord("two requests have run together on one line");
      }
      int volume = line.volume(out.volumes(), file, action - 1);
      out.add(operation, volume, offsetBytes, lengthBytes, nowNanos);
    }
    timed = hasTime;
  }

  private void startRun(Line line) throws BadRecord {
    if (!line.is(2, "2") && !line.is(2, "3")) {
      throw new BadRecord("iolog version " + Text.quote(line.text(2)) + " is not 2 or 3");
    }
    timed = line.is(2, "3");
    runStartNanos = nowNanos;
  }

  private static boolean isAction(Line line, int field) {
    return line.is(field, "read") || line.is(field, "write") || line.is(field, "trim");
  }

  private static Operation operation(Line line, int field) throws BadRecord {
    Operation plain = Operations.plain(line.word(field));
    if (plain != null) {
      return plain;
    }
    if (line.is(field, "trim")) {
      return Operation.TRIM;
    }
    if (line.is(field, "sync") || line.is(field, "datasync") || line.is(field, "sync_file_range")) {
      return Operation.FLUSH;
    }
    throw new BadRecord("the action " + Text.quote(line.text(field)) + " is not one of fio's");
  }

  @Override
  public String assumptions() {
    return "offsets and sizes in bytes, times in microseconds, each file a volume";
  }
}
