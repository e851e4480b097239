package io.pagewell.internal.trace.format;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Events;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.text.Line;
import io.pagewell.internal.trace.text.LineParser;
import io.pagewell.internal.trace.text.LineReader;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/** Reads a text trace: the blank lines, comments and titles that every text format may have. */
public final class TextSource implements Source {
  private static final int MAX_TITLES = 20;
  private static final Pattern GAPS = Pattern.compile("[\\s,;|\"]+");
  private static final Pattern NUMERIC = Pattern.compile("[-+.]?\\d.*");

  private static final Pattern PROSE = Pattern.compile("(?i)\"?(?!read|write)[a-z]{5,}:? ");

  private final InputStream in;
  private final LineReader lines;
  private final Line line;
  private final TraceFormat format;
  private final LineParser parser;
  private final List<String> titles = new ArrayList<>();
  private boolean started;

  public TextSource(InputStream in, char delimiter, TraceFormat format, LineParser parser) {
    this.in = in;
    this.lines = new LineReader(in);
    this.line = new Line(delimiter);
    this.format = format;
    this.parser = parser;
    started = !parser.mayHaveTitles();
  }

  @Override
  public boolean advance(Events out) throws IOException, BadRecord {
    if (!lines.next(line)) {
      parser.drain(out);
      return false;
    }
    if (line.size() == 0) {
      parser.comment(line, out);
    } else {
      try {
        parser.parse(line, out);
        started = true;
      } catch (BadRecord e) {
        if (!passOver(line.text(), out)) {
          throw e;
        }
      }
    }
    return true;
  }

  private boolean passOver(String text, Events out) {
    if (isEmptyRow(text) || titles.contains(text)) {
      return true; // Files that were joined repeat their header.
    }
    if (started || titles.size() == MAX_TITLES || !(isTitle(text) || parser.isHeader(line))) {
      return false;
    }
    titles.add(text);
    started = parser.isHeader(line);
    if (!started) {
      out.warn(place() + " is taken for a title, and left out: " + Text.quote(text));
    }
    return true;
  }

  static boolean isEmptyRow(String text) {
    return GAPS.matcher(text).matches();
  }

  /** A title is mostly words. A line that is mostly numbers is a request, however damaged. */
  public static boolean isTitle(String text) {
    List<String> words = GAPS.splitAsStream(text).filter(word -> !word.isEmpty()).toList();
    long numbers = words.stream().filter(NUMERIC.asMatchPredicate()).count();
    boolean startsWithNumber = numbers > 0 && NUMERIC.matcher(words.get(0)).matches();
    if (startsWithNumber) {
      return 3 * numbers <= words.size();
    }
    return 2 * numbers <= words.size() || (numbers <= 2 && PROSE.matcher(text).lookingAt());
  }

  @Override
  public void finish(Events out) {
    parser.finish(out);
  }

  @Override
  public String place() {
    return "line " + lines.number();
  }

  @Override
  public TraceFormat format() {
    return format;
  }

  @Override
  public String assumptions() {
    return parser.assumptions();
  }

  @Override
  public void close() throws IOException {
    in.close();
  }
}
