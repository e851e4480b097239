package io.pagewell.internal.trace.format;

import static io.pagewell.internal.trace.text.Numbers.MICROSECOND;
import static io.pagewell.internal.trace.text.Numbers.MILLISECOND;
import static io.pagewell.internal.trace.text.Numbers.SECOND;

import io.pagewell.internal.trace.format.Columns.Basis;
import io.pagewell.internal.trace.format.Columns.Column;
import io.pagewell.internal.trace.io.Events;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * Finds or checks the unit of a table's times. A date of this century shows its unit by its number
 * of digits. Any other clock can only be judged by how long it would have run, and by the pauses.
 */
final class TimeCheck {
  private static final long[] UNITS = {SECOND, MILLISECOND, MICROSECOND, 1};
  private static final Pattern NUMBER =
      Pattern.compile("\\d{1,20}([.,]\\d{1,20})?([eE]\\+?\\d\\d?)?");

  // The years 2000 and 2040, in seconds from 1970, and Windows' start of time before that.
  private static final double FIRST_DATE = 9.46e8;
  private static final double LAST_DATE = 2.21e9;
  private static final double SECONDS_FROM_1601 = 11_644_473_600.0;

  private static final double MAX_UPTIME_SECONDS = 1e8;
  private static final double MAX_USUAL_PAUSE_SECONDS = 60;
  private static final int SOME_ROWS = 8;

  private final Columns columns;
  private final Column column;
  private final Events out;
  private final double[] times;
  private final boolean hasFraction;

  /** The middle time, which a few wild ones cannot move. */
  private final double typical;

  /** The middle step from one row to the next. */
  private final double pause;

  private TimeCheck(Columns columns, Column column, List<String> texts, Events out) {
    this.columns = columns;
    this.column = column;
    this.out = out;
    times =
        texts.stream().mapToDouble(text -> Double.parseDouble(text.replace(',', '.'))).toArray();
    hasFraction = Arrays.stream(times).anyMatch(time -> time != Math.rint(time));
    typical = median(times);
    pause =
        median(
            IntStream.range(1, times.length)
                .mapToDouble(i -> Math.abs(times[i] - times[i - 1]))
                .toArray());
  }

  static void run(Columns columns, Rows rows, Events out) {
    Column column = columns.get(Role.TIME);
    if (column == null || column.basis() == Basis.STATED) {
      return;
    }
    List<String> texts =
        rows.texts(column.index()).stream().filter(NUMBER.asMatchPredicate()).toList();
    TimeCheck check = new TimeCheck(columns, column, texts, out);
    columns.setUnit(Role.TIME, column.basis() == Basis.NONE ? check.find() : check.confirm());
  }

  private long find() {
    long dateUnit = dateUnit();
    // An uptime in microseconds can have the digits of a date in seconds or milliseconds.
    if (dateUnit != 0 && isLikelyPause(dateUnit)) {
      return dateUnit;
    }
    long unit = likeliestUnit();
    boolean varies = Arrays.stream(times).anyMatch(time -> time != typical);
    boolean isConventional =
        unit == SECOND && hasFraction && (pause < 1 || times.length < SOME_ROWS);
    if (varies && !isConventional) {
      warn(
          unit,
          "though nothing in the file gives their unit",
          unit == MICROSECOND ? 1 : MICROSECOND);
    }
    return unit;
  }

  private long confirm() {
    long unit = column.unit();
    long dateUnit = dateUnit();
    // Small numbers of fine units are an uptime as likely as a date.
    boolean isOtherDate =
        dateUnit != 0
            && dateUnit != unit
            && (typical * (double) unit / SECOND > MAX_UPTIME_SECONDS
                || (unit == Role.TICK_NANOS && typical > 1e12));
    boolean isTooSlow = times.length >= SOME_ROWS && pause * (double) unit / SECOND > 3600;
    if (!isOtherDate && !isTooSlow) {
      // A simulator's clock starts near 0, not weeks later at what looks like a date.
      if (column.basis() == Basis.USUAL && dateUnit > unit && typical * (double) unit > 1e14) {
        warn(unit, "though they look like dates in " + describe(dateUnit), dateUnit);
      }
      return unit;
    }
    long other = isOtherDate ? dateUnit : likeliestUnit();
    if (column.basis() == Basis.NAMED) {
      warn(unit, "as their name says, though their size is against it", other);
      return unit;
    }
    warn(other, "since they do not fit the usual " + describe(unit), unit);
    return other;
  }

  private void warn(long unit, String reason, long otherUnit) {
    out.warn(
        ("times are read as " + describe(unit) + ", " + reason + "; for " + describe(otherUnit))
            + (", give "
                + columns.option(columns.entry(Role.TIME, column.index(), name(otherUnit))))
            + " (the units are s, ms, us, ns and ticks)");
  }

  private static String name(long unitNanos) {
    return switch ((int) unitNanos) {
      case 1 -> "ns";
      case 100 -> "ticks";
      case 1_000 -> "us";
      case 1_000_000 -> "ms";
      default -> "s";
    };
  }

  /** The unit in which the times are a date, or 0. */
  private long dateUnit() {
    if (isDate(typical * Role.TICK_NANOS / SECOND - SECONDS_FROM_1601)) {
      return Role.TICK_NANOS;
    }
    return Arrays.stream(UNITS)
        .filter(unit -> isDate(typical * (double) unit / SECOND))
        .findFirst()
        .orElse(0);
  }

  private static boolean isDate(double seconds) {
    return seconds >= FIRST_DATE && seconds < LAST_DATE;
  }

  /** The coarsest unit in which neither the clock's age nor the pauses are too long. */
  private long likeliestUnit() {
    return Arrays.stream(UNITS)
        .filter(
            unit -> typical * (double) unit / SECOND < MAX_UPTIME_SECONDS && isLikelyPause(unit))
        .findFirst()
        .orElse(1);
  }

  private boolean isLikelyPause(long unit) {
    return pause * (double) unit / SECOND <= MAX_USUAL_PAUSE_SECONDS || times.length < SOME_ROWS;
  }

  private static double median(double[] values) {
    return values.length == 0
        ? 0
        : Arrays.stream(values).sorted().toArray()[(values.length - 1) / 2];
  }

  static String describe(long unitNanos) {
    return switch ((int) unitNanos) {
      case 1 -> "ns";
      case 100 -> "100 ns ticks";
      case 1_000 -> "microseconds";
      case 1_000_000 -> "ms";
      default -> "seconds";
    };
  }
}
