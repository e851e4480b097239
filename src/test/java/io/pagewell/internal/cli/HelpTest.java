package io.pagewell.internal.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import picocli.CommandLine;
import picocli.CommandLine.Model.OptionSpec;

class HelpTest {
  private static Stream<CommandLine> withSubcommands(CommandLine command) {
    return Stream.concat(
        Stream.of(command),
        command.getSubcommands().values().stream().flatMap(HelpTest::withSubcommands));
  }

  @Test
  void everyHelpHasAnExampleOfItsOwnCommand() {
    assertThat(withSubcommands(Main.commandLine()))
        .allSatisfy(
            command ->
                assertThat(command.getUsageMessage(CommandLine.Help.Ansi.OFF))
                    .containsPattern("(?s)Examples?:\\R.*\\b" + command.getCommandName() + "\\b"));
  }

  @Test
  void everyOptionIsInTheManual() throws IOException {
    StringBuilder manual = new StringBuilder();
    try (Stream<Path> docs = Files.list(Path.of("docs"))) {
      for (Path page : docs.filter(each -> each.toString().endsWith(".md")).toList()) {
        manual.append(Files.readString(page));
      }
    }
    List<String> missing =
        withSubcommands(Main.commandLine())
            .flatMap(command -> command.getCommandSpec().options().stream())
            .filter(option -> !option.hidden() && !option.usageHelp() && !option.versionHelp())
            .map(OptionSpec::longestName)
            .filter(name -> manual.indexOf(name) < 0)
            .toList();
    assertThat(missing).isEmpty();
  }
}
