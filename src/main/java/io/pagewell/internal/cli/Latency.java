package io.pagewell.internal.cli;

import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Turns {@code 2ms}, {@code 150us} or {@code 0.01s} into nanoseconds. */
final class Latency implements ITypeConverter<Long> {
  private static final Pattern TIME =
      Pattern.compile("(\\d+\\.?\\d*|\\.\\d+)\\s*(ns|[u\u00b5\u03bc]s|ms|s)");
  private static final double MAX_NANOS = 60e9;

  @Override
  public Long convert(String text) {
    String typed = text.strip().toLowerCase(Locale.ROOT);
    Matcher time = TIME.matcher(typed.equals("0") ? "0s" : typed);
    if (!time.matches()) {
      throw new TypeConversionException(
          "'" + text + "' is not a latency; write it with its unit, like 2ms or 150us");
    }
    double unitNanos =
        switch (time.group(2)) {
          case "ns" -> 1;
          case "ms" -> 1e6;
          case "s" -> 1e9;
          default -> 1e3;
        };
    double nanos = Double.parseDouble(time.group(1)) * unitNanos;
    if (nanos > MAX_NANOS) {
      throw new TypeConversionException("'" + text + "' is too long; a latency is at most 60s");
    }
    return Math.round(nanos);
  }
}
