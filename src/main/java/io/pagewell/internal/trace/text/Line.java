package io.pagewell.internal.trace.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.Volumes;
import io.pagewell.internal.trace.io.Words;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;

/** One line of a text trace, split into fields without copying. It is reused for every line. */
public final class Line {
  /** The delimiter that stands for any run of spaces and tabs. */
  public static final char SPACES = ' ';

  private static final int MAX_PLAIN_BYTES = 1024;

  /** What a spreadsheet puts in place of a number, which must not pass for a comment. */
  private static final Pattern CELL_ERROR = Pattern.compile("#(N/A|[A-Z/0]+[!?])(,.*)?");

  private final char delimiter;
  private final byte[] joined = new byte[Volumes.MAX_NAME_BYTES];
  private byte[] bytes = {};
  private int from;
  private int to;

  /** The start and then the end of each field. */
  private int[] bounds = new int[2 * (MAX_PLAIN_BYTES + Long.SIZE + 1)];

  private int size;
  private int commentSize;

  public Line(char delimiter) {
    this.delimiter = delimiter;
  }

  /** Takes any line. The array must have {@link Words#SLACK_BYTES} of room after it. */
  void set(byte[] bytes, int from, int to) {
    this.bytes = bytes;
    this.from = from;
    this.to = to;
    size = 0;
    if (bounds.length < 2 * (to - from + 1)) {
      bounds = new int[4 * (to - from)];
    }
    splitWithCare();
    tidy();
  }

  /**
   * Takes the text up to the first byte that is not plain, and returns that byte's place. Where it
   * ends a line, as it nearly always does, the line has been found and split in one pass.
   */
  int setPlain(byte[] bytes, int from) {
    this.bytes = bytes;
    this.from = from;
    to = delimiter == SPACES ? splitAtSpaces() : splitAtDelimiter();
    return to;
  }

  /** A blank line, a row of empty cells and a comment have no fields. */
  void tidy() {
    while (size > 0 && length(size - 1) == 0) {
      size--;
    }
    commentSize = 0;
    if (length(0) > 0 && isComment(start(0)) && !CELL_ERROR.matcher(text(0)).matches()) {
      commentSize = size;
      size = 0;
    }
  }

  /**
   * Gives a comment its fields back if its first may be a process's name, such as {@code #1}, and
   * says whether it did.
   */
  public boolean uncommentName() {
    boolean mayBeName = commentSize > 0 && end(0) - start(0) > 1;
    size = mayBeName ? commentSize : size;
    return mayBeName;
  }

  private int start(int field) {
    return bounds[2 * field];
  }

  private int end(int field) {
    return bounds[2 * field + 1];
  }

  private boolean isComment(int at) {
    byte first = bytes[at];
    return first == '#' || first == '%' || (first == '/' && at + 1 < to && bytes[at + 1] == '/');
  }

  /**
   * Each 64 bytes become 64 bits, set for the bytes of fields; a bound is where the bits change.
   */
  private int splitAtSpaces() {
    int count = 0;
    long carry = 0;
    for (int chunk = from; ; chunk += Long.SIZE) {
      long filled = 0;
      long stops = 0;
      int offset = 0;
      for (; offset < Long.SIZE && stops == 0; offset += Long.BYTES) {
        long word = Words.at(bytes, chunk + offset);
        long others = Words.asciiOtherThan(word, ' ') & Words.asciiOtherThan(word, '\t');
        stops = Words.notPlain(word, others);
        filled |= Words.gather(others) << offset;
      }
      int length = offset - Long.BYTES + Words.first(stops);
      filled &= stops == 0 ? -1L : (1L << length) - 1;
      for (long edges = filled ^ (filled << 1 | carry); edges != 0; edges &= edges - 1) {
        bounds[count++] = chunk + Long.numberOfTrailingZeros(edges);
      }
      carry = filled >>> 63;
      if (stops != 0 || chunk - from >= MAX_PLAIN_BYTES) {
        bounds[count] = chunk + length;
        size = (count + 1) / 2;
        return chunk + length;
      }
    }
  }

  private int splitAtDelimiter() {
    int count = 1;
    bounds[0] = from;
    for (int chunk = from; ; chunk += Long.SIZE) {
      long marks = 0;
      long stops = 0;
      int offset = 0;
      for (; offset < Long.SIZE && stops == 0; offset += Long.BYTES) {
        long word = Words.at(bytes, chunk + offset);
        long others = Words.asciiOtherThan(word, delimiter);
        stops = Words.notPlain(word, others);
        marks |= Words.gather(~others) << offset;
      }
      int length = offset - Long.BYTES + Words.first(stops);
      for (marks &= stops == 0 ? -1L : (1L << length) - 1; marks != 0; marks &= marks - 1) {
        int gap = chunk + Long.numberOfTrailingZeros(marks);
        bounds[count++] = gap;
        bounds[count++] = gap + 1;
      }
      if (stops != 0 || chunk - from >= MAX_PLAIN_BYTES) {
        bounds[count] = chunk + length;
        size = (count + 1) / 2;
        return chunk + length;
      }
    }
  }

  private void splitWithCare() {
    int at = from;
    do {
      while (at < to && isSpace(at) && (delimiter == SPACES || !isDelimiter(at))) {
        at++;
      }
      int close = at < to && bytes[at] == '"' ? closingQuote(at) : -1;
      if (delimiter == SPACES && close >= 0 && close + 1 < to && !isSpace(close + 1)) {
        close = -1; // A process may have a quote in its name, and be named twice on a line.
      }
      int end = Math.max(at, close);
      while (end < to && !isDelimiter(end)) {
        end++;
      }
      addTrimmed(at, end);
      if (close >= 0 && end(size - 1) == close + 1) {
        size--;
        addTrimmed(at + 1, close);
      }
      at = end + 1;
    } while (at < to);
  }

  private int closingQuote(int open) {
    for (int at = open + 1; at < to; at++) {
      if (bytes[at] == '"' && (++at == to || bytes[at] != '"')) {
        return at - 1;
      }
    }
    return -1;
  }

  private void addTrimmed(int start, int end) {
    int first = start;
    int last = end;
    while (first < last && isSpace(first)) {
      first++;
    }
    while (first < last && isSpace(last - 1)) {
      last--;
    }
    bounds[2 * size] = first;
    bounds[2 * size++ + 1] = last;
  }

  private boolean isSpace(int at) {
    return (bytes[at] & 0xff) <= ' ';
  }

  private boolean isDelimiter(int at) {
    return delimiter == SPACES ? isSpace(at) : bytes[at] == delimiter;
  }

  /** The number of fields, without empty ones at the end. */
  public int size() {
    return size;
  }

  /** Checks the number of fields. {@code layout} names them. */
  public void expect(int least, int most, String layout) throws BadRecord {
    if (size < least || size > most) {
      throw new BadRecord(
          Text.quote(text())
              + " has "
              + size
              + (size == 1 ? " field" : " fields")
              + "; expected "
              + layout);
    }
  }

  public int length(int field) {
    return field < size ? end(field) - start(field) : 0;
  }

  /** A byte of a field, with an ASCII letter in lower case. */
  public int lowerAt(int field, int index) {
    int value = bytes[start(field) + index];
    return value >= 'A' && value <= 'Z' ? value | 0x20 : value;
  }

  /** The field in lower case, to compare with {@link Words#of}; -1 if it is over 8 bytes. */
  public long word(int field) {
    int length = length(field);
    return length == 0
        ? 0
        : length > Long.BYTES ? -1 : Words.toLowerCase(Words.at(bytes, start(field), length));
  }

  /** A field such as {@code 8,16} as its two numbers in the halves of a long, or else -1. */
  public long pair(int field) {
    int comma =
        length(field) == 0 ? 0 : Words.first(Words.equalTo(Words.at(bytes, start(field)), ','));
    int rest = length(field) - comma - 1;
    if (comma == 0 || comma == Long.BYTES || rest < 1 || rest > Long.BYTES) {
      return -1;
    }
    long first = Words.digits(bytes, start(field), comma);
    long second = Words.digits(bytes, end(field) - rest, rest);
    return (first | second) < 0 ? -1 : first << 32 | second;
  }

  /** Whether the field is this word, in any letter case. */
  public boolean is(int field, String lowerCaseWord) {
    return isFrom(field, 0, lowerCaseWord);
  }

  /** Whether the field, without its first bytes, is this word. */
  public boolean isFrom(int field, int skipped, String lowerCaseWord) {
    if (length(field) - skipped != lowerCaseWord.length()) {
      return false;
    }
    for (int i = 0; i < lowerCaseWord.length(); i++) {
      if (lowerAt(field, skipped + i) != lowerCaseWord.charAt(i)) {
        return false;
      }
    }
    return true;
  }

  /** Whether the field starts with a word of {@code count} bytes, in any letter case. */
  public boolean startsWith(int field, long lowerCaseWord, int count) {
    return length(field) >= count
        && Words.toLowerCase(Words.at(bytes, start(field), count)) == lowerCaseWord;
  }

  public boolean endsWith(int field, char value) {
    return length(field) > 0 && bytes[end(field) - 1] == value;
  }

  /** Takes the last bytes off a field, such as the colon after a time. */
  public void shorten(int field, int count) {
    bounds[2 * field + 1] -= count;
  }

  /** Takes the first bytes off a field. */
  public void skip(int field, int count) {
    bounds[2 * field] += count;
  }

  public boolean startsWithDigit(int field) {
    return length(field) > 0 && lowerAt(field, 0) >= '0' && lowerAt(field, 0) <= '9';
  }

  /** Where a field has this byte, which is not an upper-case letter, or -1. */
  public int indexOf(int field, char value) {
    for (int i = 0; i < length(field); i++) {
      if (lowerAt(field, i) == value) {
        return i;
      }
    }
    return -1;
  }

  public String text() {
    return new String(bytes, from, to - from, UTF_8).strip();
  }

  public List<String> fields() {
    String[] fields = new String[size];
    Arrays.setAll(fields, this::text);
    return List.of(fields);
  }

  /** The fields with one space between them, whatever the delimiter. */
  public String spaced() {
    return String.join(" ", fields());
  }

  public String text(int field) {
    return field < size ? new String(bytes, start(field), length(field), UTF_8) : "";
  }

  /** A copy that stays as it is when the next line is read. */
  public Line kept() {
    Line kept = new Line(delimiter);
    kept.set(copy(), 0, to - from);
    kept.uncommentName();
    return kept;
  }

  /** The line, with room after it as {@link #set} needs. */
  byte[] copy() {
    return Arrays.copyOf(Arrays.copyOfRange(bytes, from, to), to - from + Words.SLACK_BYTES);
  }

  /** A whole number from 0 up. {@code what} names it in an error. */
  public long number(int field, String what) throws BadRecord {
    long value = id(field, what);
    if (value < 0) {
      throw Numbers.bad(what, text(field), "is too large");
    }
    return value;
  }

  /**
   * The value of a field of plain digits; negative for all else, which {@link #number} may know.
   */
  public long plainNumber(int field) {
    return field < size ? Numbers.plain(bytes, start(field), end(field)) : -1;
  }

  /** Checks that a field is a number, where its value is of no use. */
  public void requireNumber(int field) throws BadRecord {
    int length = length(field);
    if (length == 0 || length > Long.BYTES || !Words.areDigits(bytes, start(field), length)) {
      id(field, "field");
    }
  }

  /** An unsigned 64-bit number, in decimal or after {@code 0x}. */
  public long id(int field, String what) throws BadRecord {
    long value = plainNumber(field);
    return value >= 0 ? value : Numbers.unusual(text(field), what);
  }

  /** An unsigned 64-bit number in hexadecimal, with or without {@code 0x}. */
  public long hex(int field, String what) throws BadRecord {
    int first = length(field) > 2 && lowerAt(field, 0) == '0' && lowerAt(field, 1) == 'x' ? 2 : 0;
    long value = 0;
    boolean sound = length(field) > 0;
    for (int i = first; sound && i < length(field); i++) {
      int digit = Character.digit(lowerAt(field, i), 16);
      sound = digit >= 0 && value >>> 60 == 0;
      value = value << 4 | digit;
    }
    if (!sound) {
      throw Numbers.bad(what, text(field), "is not a 64-bit hexadecimal number");
    }
    return value;
  }

  /** A time that may have a fraction, in nanoseconds modulo 2^64. */
  public long nanos(int field, long unitNanos) throws BadRecord {
    return length(field) == 0
        ? Numbers.unusual("", "time")
        : Numbers.nanos(bytes, start(field), end(field), unitNanos);
  }

  /** The number of the volume that the fields from {@code first} to {@code last} name. */
  public int volume(Volumes volumes, int first, int last) throws BadRecord {
    requireName(last);
    if (bytes[start(first) - Math.min(1, start(first))] == '"') {
      String name = new String(bytes, start(first), end(last) - start(first), UTF_8);
      if (name.contains("\"\"")) {
        return volumes.number(name.replace("\"\"", "\""));
      }
    }
    int length = end(last) - start(first);
    return length <= Long.BYTES
        ? volumes.number(Words.at(bytes, start(first), length))
        : volumes.number(bytes, start(first), end(last));
  }

  /** The number of the volume that two fields name together, in lower case. */
  public int volume(Volumes volumes, int first, char between, int second) throws BadRecord {
    requireName(first);
    requireName(second);
    if (length(first) + length(second) < Long.BYTES) {
      int shift = Byte.SIZE * length(first);
      return volumes.number(word(first) | (word(second) << Byte.SIZE | between) << shift);
    }
    if (length(first) + length(second) >= joined.length) {
      throw new BadRecord("a volume's name is over the limit of 4,096 bytes");
    }
    int length = 0;
    for (int i = 0; i < length(first); i++) {
      joined[length++] = (byte) lowerAt(first, i);
    }
    joined[length++] = (byte) between;
    for (int i = 0; i < length(second); i++) {
      joined[length++] = (byte) lowerAt(second, i);
    }
    return volumes.number(joined, 0, length);
  }

  private void requireName(int field) throws BadRecord {
    if (length(field) == 0) {
      throw new BadRecord("the volume is missing");
    }
  }
}
