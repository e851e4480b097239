package io.pagewell.internal.cli;

import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import picocli.CommandLine;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;

/**
 * Some of the {@link ExportOptions} as text, so that those for one export can be laid over those
 * for all, and sent to a running server. It is immutable.
 */
final class ExportSettings {
  static final ExportSettings NONE = new ExportSettings(Map.of());

  private static final Map<String, OptionSpec> KNOWN = new LinkedHashMap<>();

  static {
    Main.parserOf(new ExportOptions())
        .getCommandSpec()
        .options()
        .forEach(option -> KNOWN.put(option.longestName(), option));
  }

  /** By the option's name, with its dashes. */
  private final Map<String, String> values;

  private ExportSettings(Map<String, String> values) {
    this.values = values;
  }

  /** What was given to a command that has the options as a mixin. */
  static ExportSettings givenTo(CommandLine command) {
    ParseResult parsed = command.getParseResult();
    ExportSettings given = NONE;
    for (OptionSpec option : parsed.matchedOptions()) {
      if (KNOWN.containsKey(option.longestName())) {
        Object value = option.getValue();
        List<String> typed = option.originalStringValues();
        boolean asParsed = value instanceof Path || value instanceof Boolean;
        String text = asParsed ? value.toString() : typed.get(typed.size() - 1);
        given = given.with(option.longestName() + "=" + text);
      }
    }
    return given;
  }

  /** Adds or replaces one, given as {@code --option=value}, or as {@code --option} for a flag. */
  ExportSettings with(String argument) {
    String[] parts = argument.split("=", 2);
    OptionSpec option = KNOWN.get(parts[0]);
    if (option == null) {
      throw new IllegalArgumentException(
          ("'" + parts[0].substring(2) + "' is not an option of one export; those are ")
              + KNOWN.keySet().stream()
                  .map(name -> name.substring(2))
                  .collect(Collectors.joining(", ")));
    }
    if (parts.length == 1 && !option.typeInfo().isBoolean()) {
      throw new IllegalArgumentException(
          "give a value, as in " + parts[0].substring(2) + "=" + option.paramLabel());
    }
    Map<String, String> more = new LinkedHashMap<>(values);
    more.put(parts[0], parts.length == 1 ? "true" : parts[1]);
    return new ExportSettings(more);
  }

  /** These, and those of the others that these do not have. */
  ExportSettings over(ExportSettings others) {
    Map<String, String> both = new LinkedHashMap<>(others.values);
    both.putAll(values);
    return new ExportSettings(both);
  }

  /** Those that name a file or a socket, which can belong to one export only. */
  ExportSettings paths() {
    return only(ExportSettings::isPath);
  }

  ExportSettings withoutPaths() {
    return only(name -> !isPath(name));
  }

  ExportSettings without(String option) {
    return only(name -> !name.equals(option));
  }

  private static boolean isPath(String name) {
    OptionSpec option = KNOWN.get(name);
    return option != null && option.type().equals(Path.class);
  }

  private ExportSettings only(Predicate<String> name) {
    Map<String, String> kept = new LinkedHashMap<>(values);
    kept.keySet().removeIf(name.negate());
    return new ExportSettings(kept);
  }

  /** For a server, whose working folder may be another. */
  ExportSettings withAbsolutePaths() {
    Map<String, String> resolved = new LinkedHashMap<>(values);
    resolved.replaceAll(
        (name, value) -> isPath(name) ? Path.of(value).toAbsolutePath().toString() : value);
    return new ExportSettings(resolved);
  }

  Set<String> names() {
    return Set.copyOf(values.keySet());
  }

  /** In the form that {@link #with} takes. */
  List<String> arguments() {
    return values.entrySet().stream().map(each -> each.getKey() + "=" + each.getValue()).toList();
  }

  /** A value that is wrong is an {@link IllegalArgumentException}. */
  ExportOptions parse() {
    ExportOptions options = new ExportOptions();
    try {
      Main.parserOf(options).parseArgs(arguments().toArray(String[]::new));
    } catch (ParameterException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
    return options;
  }
}
