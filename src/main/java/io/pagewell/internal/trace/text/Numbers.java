package io.pagewell.internal.trace.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.pagewell.internal.trace.io.BadRecord;
import io.pagewell.internal.trace.io.Text;
import io.pagewell.internal.trace.io.Words;
import java.math.BigDecimal;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import java.time.temporal.TemporalAccessor;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Numbers in text: a fast way for plain digits, and a careful one for all else. */
public final class Numbers {
  public static final long MICROSECOND = 1_000;
  public static final long MILLISECOND = 1_000_000;
  public static final long SECOND = 1_000_000_000;

  private static final int MAX_CHARS = 64;
  private static final Pattern WHOLE = Pattern.compile("\\+?(\\d+)(?:\\.0{1,2})?");
  private static final Pattern HEX = Pattern.compile("0[xX](\\p{XDigit}+)");
  private static final Pattern EXPONENT = Pattern.compile("\\d+([.,]\\d+)?[eE]\\+?\\d+");
  private static final Pattern GROUPED = Pattern.compile("\\d{1,3}([.,' ]\\d{3})+");
  private static final Pattern REAL =
      Pattern.compile("[-+]?(\\d+[.,]?\\d*|[.,]\\d+)([eE][-+]?\\d{1,2})?");
  private static final long[] TENS = {
    1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, SECOND
  };

  private Numbers() {}

  /** The value of 1 to 19 digits, or a negative number if they are anything else or too many. */
  static long plain(byte[] bytes, int from, int to) {
    int count = to - from;
    if (count <= Long.BYTES) {
      return count == 0 ? -1 : Words.digits(bytes, from, count);
    }
    if (count > 19) {
      return -1;
    }
    long low = Words.digits(bytes, to - 8, 8);
    long middle = Words.digits(bytes, Math.max(from, to - 16), Math.min(8, count - 8));
    long high = count > 16 ? Words.digits(bytes, from, count - 16) : 0;
    return (low | middle | high) < 0 ? -1 : (high * TENS[8] + middle) * TENS[8] + low;
  }

  /** An unsigned 64-bit number in any spelling that leaves no doubt about its value. */
  static long unusual(String text, String what) throws BadRecord {
    if (text.isEmpty()) {
      throw new BadRecord("the " + what + " is missing");
    }
    if (text.length() > MAX_CHARS) {
      throw bad(what, text, "is not a whole number");
    }
    try {
      Matcher hex = HEX.matcher(text);
      if (hex.matches()) {
        return Long.parseUnsignedLong(hex.group(1), 16);
      }
      Matcher whole = WHOLE.matcher(text);
      if (whole.matches()) {
        return Long.parseUnsignedLong(whole.group(1));
      }
    } catch (NumberFormatException e) {
      throw bad(what, text, "is too large");
    }
    if (EXPONENT.matcher(text).matches()) {
      throw bad(what, text, "has lost its digits, as in a spreadsheet; use the original file");
    }
    if (GROUPED.matcher(text).matches()) {
      throw bad(what, text, "has a fraction or thousands separators; write plain digits");
    }
    throw bad(what, text, text.matches("-\\d+") ? "is negative" : "is not a whole number");
  }

  static long nanos(byte[] bytes, int from, int to, long unitNanos) throws BadRecord {
    long first = Words.equalTo(Words.at(bytes, from), '.');
    int point =
        from
            + (first != 0
                ? Words.first(first)
                : Long.BYTES + Words.first(Words.equalTo(Words.at(bytes, from + Long.BYTES), '.')));
    boolean hasPoint = point < to && bytes[point] == '.';
    long whole = plain(bytes, from, hasPoint ? point : to);
    if (!hasPoint && whole >= 0) {
      return whole * unitNanos;
    }
    int decimals = to - point - 1;
    if (hasPoint && decimals > 0 && decimals < TENS.length) {
      long fraction = plain(bytes, point + 1, to);
      if ((whole | fraction) >= 0) {
        long billionths = fraction * TENS[9 - decimals];
        return whole * unitNanos
            + (unitNanos == SECOND ? billionths : billionths * unitNanos / SECOND);
      }
    }
    return unusualNanos(new String(bytes, from, to - from, UTF_8), unitNanos);
  }

  private static long unusualNanos(String text, long unitNanos) throws BadRecord {
    if (text.length() <= MAX_CHARS && REAL.matcher(text).matches()) {
      BigDecimal units = new BigDecimal(text.replace(',', '.'));
      return units.multiply(BigDecimal.valueOf(unitNanos)).longValue();
    }
    try {
      if (text.indexOf(':') == 2) {
        return LocalTime.parse(text).toNanoOfDay();
      }
      TemporalAccessor date =
          DateTimeFormatter.ISO_DATE_TIME.parseBest(
              text.replaceFirst(" ", "T"), OffsetDateTime::from, LocalDateTime::from);
      OffsetDateTime time =
          date instanceof LocalDateTime local
              ? local.atOffset(ZoneOffset.UTC)
              : (OffsetDateTime) date;
      return time.toEpochSecond() * SECOND + time.getNano();
    } catch (DateTimeParseException e) {
      throw bad(
          "time",
          text,
          GROUPED.matcher(text).matches()
              ? "has thousands separators; write plain digits"
              : "is neither a number nor an ISO 8601 date and time");
    }
  }

  public static BadRecord bad(String what, String text, String fault) {
    String cause = "the " + what + " " + Text.quote(text) + " " + fault;
    boolean isNumber =
        text.length() <= MAX_CHARS
            && (REAL.matcher(text).matches() || GROUPED.matcher(text).matches());
    return isNumber ? BadRecord.ofValue(cause) : new BadRecord(cause);
  }
}
