package io.pagewell.internal.trace.text;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.TraceInput;
import io.pagewell.internal.trace.io.Words;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The first lines of a text trace, from which its format and units are worked out. */
public final class Sample {
  /** How many lines a format is tried on. */
  public static final int LINES_SCORED = 64;

  /** Gives a line by its index, or null after the last. */
  private final IntFunction<byte @Nullable []> lines;

  private final char delimiter;

  private Sample(IntFunction<byte @Nullable []> lines, char delimiter) {
    this.lines = lines;
    this.delimiter = delimiter;
  }

  public static Sample of(byte[] head) {
    return new Sample(new HeadLines(head), Line.SPACES);
  }

  public Sample splitAt(char other) {
    return new Sample(lines, other);
  }

  /** The comments among the first lines, without their {@code #}. */
  public Sample comments() {
    List<byte[]> uncommented = new ArrayList<>();
    for (int i = 0; i < LINES_SCORED; i++) {
      byte[] bytes = lines.apply(i);
      if (bytes != null && bytes[0] == '#') {
        uncommented.add(Arrays.copyOfRange(bytes, 1, bytes.length));
      }
    }
    return new Sample(i -> i < uncommented.size() ? uncommented.get(i) : null, delimiter);
  }

  /** The first lines alone, which are enough to try a format on. */
  public Sample first(int count) {
    long[] seen = {0};
    long length = allLines().takeWhile(line -> line.size() == 0 || seen[0]++ < count).count();
    return new Sample(i -> i < length ? lines.apply(i) : null, delimiter);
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
    return IntStream.iterate(0, i -> lines.apply(i) != null, i -> i + 1)
        .mapToObj(
            i -> {
              byte[] bytes = Objects.requireNonNull(lines.apply(i));
              line.set(bytes, 0, bytes.length - Words.SLACK_BYTES);
              return line;
            });
  }

  /** The lines but for blanks and comments. All share one {@link Line}, so none may be kept. */
  public Stream<Line> lines() {
    return allLines().filter(line -> line.size() > 0);
  }

  /** Splits the head into lines as they are asked for, since most formats need only a few. */
  private static final class HeadLines implements IntFunction<byte @Nullable []> {
    private final List<byte[]> found = new ArrayList<>();
    private final Line line = new Line(Line.SPACES);
    private final LineReader reader;
    private final int cutLines;
    private boolean more = true;

    HeadLines(byte[] head) {
      reader = new LineReader(new ByteArrayInputStream(head));
      cutLines = head.length >= TraceInput.HEAD_BYTES ? 1 : 0;
    }

    @Override
    public byte @Nullable [] apply(int index) {
      while (more && found.size() <= index + cutLines) {
        try {
          more = reader.next(line);
          if (more) {
            found.add(line.copy());
          }
        } catch (BadRecord e) {
          // The bad line is reported when the trace is read. An empty line keeps the numbering.
          found.add(new byte[Words.SLACK_BYTES]);
        } catch (IOException e) {
          throw new UncheckedIOException("an array cannot fail to be read", e);
        }
      }
      return index + cutLines < found.size() ? found.get(index) : null;
    }
  }
}
