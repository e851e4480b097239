package io.pagewell.internal.cli;

import io.pagewell.internal.analysis.Amount;
import java.util.OptionalDouble;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.TypeConversionException;

/** A cache's size as the trace commands take it: {@code 64M}, or {@code 10%} of the footprint. */
final class CacheSize {
  private static final Pattern PERCENT = Pattern.compile("(\\d+\\.?\\d*|\\.\\d+) ?%");

  private CacheSize() {}

  /** A percentage as a ratio. Empty if the text is no percentage. */
  static OptionalDouble share(String text) {
    Matcher percent = PERCENT.matcher(text.strip());
    return percent.matches()
        ? OptionalDouble.of(Double.parseDouble(percent.group(1)) / 100)
        : OptionalDouble.empty();
  }

  /** The value of this option, in pages or as a share. */
  static Amount pages(String option, String text, long pageSizeBytes) {
    OptionalDouble share = share(text);
    if (share.isPresent()) {
      if (share.getAsDouble() <= 0 || share.getAsDouble() > 1) {
        throw new IllegalArgumentException(
            option + " must be above 0% and up to 100%, not " + text.strip());
      }
      return Amount.ofShare(share.getAsDouble());
    }
    long bytes;
    try {
      bytes = ByteSize.parse(text);
    } catch (TypeConversionException e) {
      throw new IllegalArgumentException(e.getMessage() + ", or as a share such as 10%", e);
    }
    if (bytes < pageSizeBytes) {
      throw new IllegalArgumentException(
          "%s %s is too small: less than one page of %s; add a unit, as in 64M"
              .formatted(option, text.strip(), ByteSize.format(pageSizeBytes)));
    }
    return Amount.of(bytes / pageSizeBytes);
  }
}
