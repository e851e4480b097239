package io.pagewell.internal.trace.text;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.TraceInput;
import io.pagewell.internal.trace.io.Words;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/** The first lines of a text trace, from which its format and units are worked out. */
public final class Sample {
  /** How many lines a format is tried on. */
  public static final int LINES_SCORED = 64;

  private final List<byte[]> lines;
  private final char delimiter;

  private Sample(List<byte[]> lines, char delimiter) {
    this.lines = lines;
    this.delimiter = delimiter;
  }

  public static Sample of(byte[] head) throws IOException {
    LineReader reader = new LineReader(new ByteArrayInputStream(head));
    Line line = new Line(Line.SPACES);
    List<byte[]> lines = new ArrayList<>();
    boolean more = true;
    while (more) {
      try {
        more = reader.next(line);
        lines.add(more ? line.copy() : new byte[Words.SLACK_BYTES]);
      } catch (BadRecord e) {
        // The bad line is reported when the trace is read. An empty line keeps the numbering.
        lines.add(new byte[Words.SLACK_BYTES]);
      }
    }
    boolean lastIsCut = head.length >= TraceInput.HEAD_BYTES;
    return new Sample(
        lines.subList(0, Math.max(0, lines.size() - (lastIsCut ? 2 : 1))), Line.SPACES);
  }

  public Sample splitAt(char other) {
    return new Sample(lines, other);
  }

  /** The comments among the first lines, without their {@code #}. */
  public Sample comments() {
    List<byte[]> uncommented =
        lines.stream()
            .limit(LINES_SCORED)
            .filter(bytes -> bytes[0] == '#')
            .map(bytes -> Arrays.copyOfRange(bytes, 1, bytes.length))
            .toList();
    return new Sample(uncommented, delimiter);
  }

  /** The first lines alone, which are enough to try a format on. */
  public Sample first(int count) {
    long[] seen = {0};
    long length = allLines().takeWhile(line -> line.size() == 0 || seen[0]++ < count).count();
    return new Sample(lines.subList(0, (int) length), delimiter);
  }

  /** The text of every line, comments included. */
  public Stream<String> texts() {
    return allLines().map(Line::text);
  }

  public long firstLineNumber() {
    return 1 + allLines().takeWhile(line -> line.size() == 0).count();
  }

  public char delimiter() {
    return delimiter;
  }

  /** Each line in turn, blank ones too. */
  private Stream<Line> allLines() {
    Line line = new Line(delimiter);
    return lines.stream()
        .map(
            bytes -> {
              line.set(bytes, 0, bytes.length - Words.SLACK_BYTES);
              return line;
            });
  }

  /** The lines but for blanks and comments. All share one {@link Line}, so none may be kept. */
  public Stream<Line> lines() {
    return allLines().filter(line -> line.size() > 0);
  }
}
