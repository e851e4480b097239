package io.pagewell.internal.trace;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;
import java.util.regex.Pattern;

/** One line of a text trace, split into fields without copying. It is reused for every line. */
final class Line {
  /** The delimiter that stands for any run of spaces and tabs. */
  static final char SPACES = ' ';

  /** What a spreadsheet puts in place of a number, which must not pass for a comment. */
  private static final Pattern CELL_ERROR = Pattern.compile("#(N/A|[A-Z/0]+[!?])");

  private final char delimiter;
  private final byte[] joined = new byte[Volumes.MAX_NAME_BYTES];
  private byte[] bytes = {};
  private int from;
  private int to;
  private int[] starts = new int[80];
  private int[] ends = new int[80];
  private int size;

  Line(char delimiter) {
    this.delimiter = delimiter;
  }

  /** The array must have {@link Words#SLACK_BYTES} of room after the line. */
  void set(byte[] bytes, int from, int to) {
    this.bytes = bytes;
    this.from = from;
    this.to = to;
  }

  /** Splits the line. A blank line, a row of empty cells and a comment have no fields. */
  void split() {
    size = 0;
    if (starts.length < to - from + 2) {
      starts = new int[2 * (to - from)];
      ends = new int[starts.length];
    }
    if (!(delimiter == SPACES ? splitAtSpaces() : splitAtDelimiter())) {
      size = 0;
      splitWithCare();
    }
    while (size > 0 && starts[size - 1] == ends[size - 1]) {
      size--;
    }
    if (size > 0
        && starts[0] < ends[0]
        && isComment(starts[0])
        && !CELL_ERROR.matcher(text(0)).matches()) {
      size = 0;
    }
  }

  private boolean isComment(int at) {
    byte first = bytes[at];
    return first == '#' || first == '%' || (first == '/' && at + 1 < to && bytes[at + 1] == '/');
  }

  /** The top bits of those bytes of the word at {@code at} that are in the line. */
  private long inLine(int at) {
    return to - at >= Long.BYTES ? -1L : (1L << (Byte.SIZE * (to - at))) - 1;
  }

  /** Returns false if the line has quotes. */
  private boolean splitAtSpaces() {
    int count = 0;
    int start = from;
    for (int i = from; i < to; i += Long.BYTES) {
      long word = Words.at(bytes, i);
      if ((Words.equalTo(word, '"') & inLine(i)) != 0) {
        return false;
      }
      for (long gaps = Words.below(word, ' ' + 1) & inLine(i); gaps != 0; gaps &= gaps - 1) {
        int gap = i + (Long.numberOfTrailingZeros(gaps) >>> 3);
        starts[count] = start;
        ends[count] = gap;
        count += (start - gap) >>> 31;
        start = gap + 1;
      }
    }
    starts[count] = start;
    ends[count] = to;
    size = count + 1;
    return true;
  }

  /** Returns false if the line has quotes or spaces. */
  private boolean splitAtDelimiter() {
    int count = 0;
    int start = from;
    for (int i = from; i < to; i += Long.BYTES) {
      long word = Words.at(bytes, i);
      long gaps = Words.equalTo(word, delimiter) & inLine(i);
      if ((Words.below(word, '"' + 1) & inLine(i) & ~gaps) != 0) {
        return false;
      }
      for (; gaps != 0; gaps &= gaps - 1) {
        int gap = i + (Long.numberOfTrailingZeros(gaps) >>> 3);
        starts[count] = start;
        ends[count++] = gap;
        start = gap + 1;
      }
    }
    starts[count] = start;
    ends[count] = to;
    size = count + 1;
    return true;
  }

  private void splitWithCare() {
    int at = from;
    do {
      while (at < to && isSpace(at) && (delimiter == SPACES || !isDelimiter(at))) {
        at++;
      }
      int close = at < to && bytes[at] == '"' ? closingQuote(at) : -1;
      int end = Math.max(at, close);
      while (end < to && !isDelimiter(end)) {
        end++;
      }
      addTrimmed(at, end);
      if (close >= 0 && ends[size - 1] == close + 1) {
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
    starts[size] = start;
    ends[size] = end;
    while (starts[size] < end && isSpace(starts[size])) {
      starts[size]++;
    }
    while (ends[size] > starts[size] && isSpace(ends[size] - 1)) {
      ends[size]--;
    }
    size++;
  }

  private boolean isSpace(int at) {
    return (bytes[at] & 0xff) <= ' ';
  }

  private boolean isDelimiter(int at) {
    return delimiter == SPACES ? isSpace(at) : bytes[at] == delimiter;
  }

  /** The number of fields, without empty ones at the end. */
  int size() {
    return size;
  }

  /** Checks the number of fields. {@code layout} names them. */
  void expect(int least, int most, String layout) throws BadRecord {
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

  int length(int field) {
    return field < size ? ends[field] - starts[field] : 0;
  }

  /** A byte of a field, with an ASCII letter in lower case. */
  int lowerAt(int field, int index) {
    int value = bytes[starts[field] + index];
    return value >= 'A' && value <= 'Z' ? value | 0x20 : value;
  }

  /** Whether the field is this word, in any letter case. */
  boolean is(int field, String lowerCaseWord) {
    if (length(field) != lowerCaseWord.length()) {
      return false;
    }
    for (int i = 0; i < lowerCaseWord.length(); i++) {
      if (lowerAt(field, i) != lowerCaseWord.charAt(i)) {
        return false;
      }
    }
    return true;
  }

  boolean startsWithDigit(int field) {
    return length(field) > 0 && lowerAt(field, 0) >= '0' && lowerAt(field, 0) <= '9';
  }

  /** Where a field has this byte, which is not an upper-case letter, or -1. */
  int indexOf(int field, char value) {
    for (int i = 0; i < length(field); i++) {
      if (lowerAt(field, i) == value) {
        return i;
      }
    }
    return -1;
  }

  String text() {
    return new String(bytes, from, to - from, UTF_8).strip();
  }

  String text(int field) {
    return field < size ? new String(bytes, starts[field], length(field), UTF_8) : "";
  }

  /** The line, with room after it as {@link #set} needs. */
  byte[] copy() {
    return Arrays.copyOf(Arrays.copyOfRange(bytes, from, to), to - from + Words.SLACK_BYTES);
  }

  /** A whole number from 0 up. {@code what} names it in an error. */
  long number(int field, String what) throws BadRecord {
    long value = id(field, what);
    if (value < 0) {
      throw Numbers.bad(what, text(field), "is too large");
    }
    return value;
  }

  /** An unsigned 64-bit number, in decimal or after {@code 0x}. */
  long id(int field, String what) throws BadRecord {
    long value = field < size ? Numbers.plain(bytes, starts[field], ends[field]) : -1;
    return value >= 0 ? value : Numbers.unusual(text(field), what);
  }

  /** An unsigned 64-bit number in hexadecimal, with or without {@code 0x}. */
  long hex(int field, String what) throws BadRecord {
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
  long nanos(int field, long unitNanos) throws BadRecord {
    return length(field) == 0
        ? Numbers.unusual("", "time")
        : Numbers.nanos(bytes, starts[field], ends[field], unitNanos);
  }

  /** The number of the volume that the fields from {@code first} to {@code last} name. */
  int volume(Volumes volumes, int first, int last) throws BadRecord {
    requireName(last);
    if (bytes[starts[first] - Math.min(1, starts[first])] == '"') {
      String name = new String(bytes, starts[first], ends[last] - starts[first], UTF_8);
      if (name.contains("\"\"")) {
        return volumes.number(name.replace("\"\"", "\""));
      }
    }
    return volumes.number(bytes, starts[first], ends[last]);
  }

  /** The number of the volume that two fields name together, in lower case. */
  int volume(Volumes volumes, int first, char between, int second) throws BadRecord {
    requireName(first);
    requireName(second);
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
