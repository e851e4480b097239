package io.pagewell.internal.cli;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Sizes as people type and read them: {@code 4096}, {@code 64K}, {@code 1.5GiB}. */
final class ByteSize implements ITypeConverter<Long> {
  private static final String UNITS = "KMGTPE";
  private static final Pattern SIZE =
      Pattern.compile("(\\d+(?:\\.\\d+)?)\\s*(?:([" + UNITS + "])I?)?B?");

  @Override
  public Long convert(String text) {
    return parse(text);
  }

  /** Units are powers of 1,024, in any case. A fraction of a byte is dropped. */
  static long parse(String text) {
    Matcher size = SIZE.matcher(text.strip().toUpperCase(Locale.ROOT));
    if (!size.matches()) {
      throw new TypeConversionException(
          "'" + text + "' is not a size; write it like 4096, 64K, 256M or 1.5GiB");
    }
    int power = size.group(2) == null ? 0 : UNITS.indexOf(size.group(2)) + 1;
    BigDecimal bytes = new BigDecimal(size.group(1)).multiply(BigDecimal.valueOf(1024).pow(power));
    try {
      return bytes.setScale(0, RoundingMode.DOWN).longValueExact();
    } catch (ArithmeticException e) {
      throw new TypeConversionException("'" + text + "' is too large; sizes end below 8 EiB");
    }
  }

  static String format(long bytes) {
    if (bytes < 1024) {
      return bytes + " B";
    }
    int power = (63 - Long.numberOfLeadingZeros(bytes)) / 10;
    String number = String.format(Locale.ROOT, "%.1f", bytes / (double) (1L << (10 * power)));
    return number.replace(".0", "") + " " + UNITS.charAt(power - 1) + "iB";
  }
}
