package io.pagewell.internal.cli;

import io.pagewell.internal.trace.io.Text;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;

/**
 * Finds the command or option that a mistyped word was meant to be. Picocli's own suggestions
 * compare only an option's first letters, and offer several at once.
 */
final class Slips {
  private static final int MIN_PREFIX_CHARS = 3;

  private Slips() {}

  /** Words for an unknown command or option. Empty if the mistake is of another kind. */
  static Optional<String> describe(ParameterException e) {
    CommandLine command = e.getCommandLine();
    // Picocli reports a missing argument first, though a mistyped option is often its cause.
    List<String> unknown =
        e instanceof UnmatchedArgumentException unmatched
            ? unmatched.getUnmatched()
            : command.getUnmatchedArguments();
    if (unknown.isEmpty()) {
      return Optional.empty();
    }
    String word = unknown.get(0);
    if (word.matches("(?s)--?[A-Za-z].*")) {
      return Optional.of(sentence("option", word.split("=", 2)[0], options(command)));
    }
    if (command.getSubcommands().isEmpty()) {
      return Optional.empty();
    }
    Stream<String> known =
        Stream.concat(command.getSubcommands().keySet().stream(), options(command));
    return Optional.of(sentence("command", word, known));
  }

  private static Stream<String> options(CommandLine command) {
    return command.getCommandSpec().options().stream()
        .filter(option -> !option.hidden())
        .map(option -> option.longestName());
  }

  private static String sentence(String kind, String typed, Stream<String> known) {
    return ("unknown " + kind + " " + Text.quote(typed))
        + nearest(typed, known).map(name -> "; did you mean '" + name + "'?").orElse("");
  }

  /** A name within one edit for every three letters, or one that shares the word's start. */
  private static Optional<String> nearest(String typed, Stream<String> known) {
    String word = bare(typed);
    return known
        .filter(
            name ->
                edits(word, bare(name)) <= Math.max(1, (word.length() + 1) / 3)
                    || startsWith(bare(name), word)
                    || startsWith(word, bare(name)))
        .min(Comparator.comparingInt(name -> edits(word, bare(name))));
  }

  private static boolean startsWith(String whole, String start) {
    return start.length() >= MIN_PREFIX_CHARS && whole.startsWith(start);
  }

  private static String bare(String name) {
    return name.replaceFirst("^-+", "").toLowerCase(Locale.ROOT);
  }

  /**
   * The fewest letters to add, drop, change or swap with a neighbour to turn one into the other.
   */
  private static int edits(String from, String to) {
    int[][] least = new int[from.length() + 1][to.length() + 1];
    for (int i = 0; i <= from.length(); i++) {
      for (int j = 0; j <= to.length(); j++) {
        if (i == 0 || j == 0) {
          least[i][j] = i + j;
          continue;
        }
        int change = from.charAt(i - 1) == to.charAt(j - 1) ? 0 : 1;
        least[i][j] =
            Math.min(least[i - 1][j - 1] + change, Math.min(least[i - 1][j], least[i][j - 1]) + 1);
        if (i > 1
            && j > 1
            && from.charAt(i - 1) == to.charAt(j - 2)
            && from.charAt(i - 2) == to.charAt(j - 1)) {
          least[i][j] = Math.min(least[i][j], least[i - 2][j - 2] + 1);
        }
      }
    }
    return least[from.length()][to.length()];
  }
}
