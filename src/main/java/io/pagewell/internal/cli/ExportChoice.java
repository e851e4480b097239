package io.pagewell.internal.cli;

import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The option with which {@code stats} and an order pick one export. */
final class ExportChoice {
  @Option(
      names = "--export",
      paramLabel = "NAME",
      description = "Only this export. '' is the one without a name.")
  private @Nullable String name;

  @Nullable String name() {
    return name;
  }
}
