package io.pagewell.internal.report;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.List;

/** Figures and lists as they stand in a sentence. */
final class Words {
  private Words() {}

  /** A ratio to a tenth of a percent. It says 0% or 100% only if that is exact. */
  static String percent(double ratio) {
    if (ratio > 0 && ratio < 0.0005) {
      return "under 0.1%";
    }
    if (ratio < 1 && ratio >= 0.9995) {
      return "over 99.9%";
    }
    return Table.decimal(100 * ratio, 1).replace(".0", "") + "%";
  }

  /** An estimated latency, to two digits. */
  static String latency(double nanos) {
    if (nanos >= 995e6) {
      return duration(nanos / 1e9);
    }
    boolean millis = nanos >= 995_000;
    BigDecimal value = BigDecimal.valueOf(nanos / (millis ? 1e6 : 1e3));
    return value.round(new MathContext(2)).stripTrailingZeros().toPlainString()
        + (millis ? " ms" : " us");
  }

  static String duration(double seconds) {
    if (seconds < 1) {
      return Table.decimal(seconds * 1e3, seconds < 0.01 ? 3 : 1) + " ms";
    }
    if (seconds < 120) {
      return Table.decimal(seconds, 1) + " s";
    }
    return seconds < 7200
        ? Table.decimal(seconds / 60, 1) + " min"
        : Table.decimal(seconds / 3600, 1) + " h";
  }

  static String rate(double perSecond) {
    return perSecond < 10
        ? BigDecimal.valueOf(perSecond).round(new MathContext(2)).toPlainString()
        : Table.count(Math.round(perSecond));
  }

  /** {@code a, b and c}. */
  static String list(List<String> items) {
    int last = items.size() - 1;
    return last == 0
        ? items.get(0)
        : String.join(", ", items.subList(0, last)) + " and " + items.get(last);
  }
}
