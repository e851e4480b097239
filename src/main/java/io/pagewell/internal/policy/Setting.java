package io.pagewell.internal.policy;

import java.util.Locale;
import java.util.Map;
import java.util.function.IntToDoubleFunction;
import java.util.regex.Pattern;

/** A numeric parameter of a built-in policy: its range, and how to read it. */
final class Setting {
  private static final Pattern NUMBER = Pattern.compile("(\\d+\\.?\\d*|\\.\\d+)(e-?\\d{1,3})?");

  /** Gives NaN for a value that is not valid. */
  private interface Reader {
    double read(String text, int capacityPages);
  }

  private final PolicyInfo.Parameter parameter;
  private final Reader reader;

  private Setting(String name, String initial, String range, String description, Reader reader) {
    this.parameter = new PolicyInfo.Parameter(name, initial, range, description);
    this.reader = reader;
  }

  /** The sign is required, since {@code 0.1} could mean a tenth or a thousandth. */
  static Setting percent(String name, String initial, String description) {
    return new Setting(
        name, initial, "0% to 100%", description, (text, capacity) -> percent(text, 100));
  }

  static Setting whole(String name, String initial, int min, int max, String description) {
    String range = "a whole number from " + min + " to " + max;
    return new Setting(
        name, initial, range, description, (text, capacity) -> whole(number(text, min, max)));
  }

  static Setting number(String name, String initial, int min, int max, String description) {
    String range = min + " to " + max;
    return new Setting(
        name, initial, range, description, (text, capacity) -> number(text, min, max));
  }

  /** A span of time: a number of accesses, or a share of as many as the cache has pages. */
  static Setting accesses(String name, String initial, String description) {
    return new Setting(
        name,
        initial,
        "0 to 1000000000 accesses, or 0% to 10000% of the capacity",
        description,
        (text, capacity) ->
            text.endsWith("%")
                ? Math.floor(percent(text, 10_000) * capacity / 100)
                : whole(number(text, 0, 1e9)));
  }

  /** This setting, which also takes a word for a value that may depend on the capacity. */
  Setting or(String word, IntToDoubleFunction value) {
    return new Setting(
        parameter.name(),
        parameter.defaultValue(),
        parameter.range() + ", or " + word,
        parameter.description(),
        (text, capacity) ->
            text.equals(word) ? value.applyAsDouble(capacity) : reader.read(text, capacity));
  }

  PolicyInfo.Parameter parameter() {
    return parameter;
  }

  double read(Map<String, String> values, int capacityPages) {
    String text = values.getOrDefault(parameter.name(), parameter.defaultValue());
    double value = reader.read(text.toLowerCase(Locale.ROOT), capacityPages);
    if (Double.isNaN(value)) {
      throw new IllegalArgumentException(
          parameter.name() + " cannot be '" + text + "'; use " + parameter.range());
    }
    return value;
  }

  private static double percent(String text, double max) {
    return text.endsWith("%") ? number(text.substring(0, text.length() - 1), 0, max) : Double.NaN;
  }

  private static double number(String text, double min, double max) {
    double value = NUMBER.matcher(text).matches() ? Double.parseDouble(text) : Double.NaN;
    return value >= min && value <= max ? value : Double.NaN;
  }

  private static double whole(double value) {
    return value == Math.rint(value) ? value : Double.NaN;
  }
}
