package io.pagewell.internal.cli;

import io.pagewell.CacheMode;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ParseResult;
import picocli.CommandLine.ScopeType;

/**
 * The {@code pagewell} command. A subcommand reports wrong usage with a {@link ParameterException}
 * or an {@link IllegalArgumentException}, and a failure with an {@link IOException}; each becomes
 * one line on standard error.
 */
@Command(
    name = "pagewell",
    description = "A block cache in user space.",
    footer = {
      "",
      "Examples:",
      "  pagewell serve disk.img --socket /tmp/disk.sock --cache 1G",
      "  pagewell simulate run.pwt",
      "  pagewell serve --help"
    },
    mixinStandardHelpOptions = true,
    versionProvider = Main.Version.class,
    scope = ScopeType.INHERIT,
    subcommands = {
      ServeCommand.class,
      StatsCommand.class,
      ControlCommand.class,
      SsdCommand.class,
      RecordCommand.class,
      ReplayCommand.class,
      SimulateCommand.class,
      AnalyzeCommand.class,
      ConvertCommand.class,
      PoliciesCommand.class
    })
public final class Main {
  private static final String LOG_FORMAT = "pagewell: %5$s%n";

  private Main() {}

  public static void main(String[] args) {
    System.getProperties().putIfAbsent("java.util.logging.SimpleFormatter.format", LOG_FORMAT);
    System.getProperties().putIfAbsent("java.util.logging.manager", LastingLogs.class.getName());
    int exitCode = ExitCode.SOFTWARE;
    try {
      exitCode = commandLine().execute(args);
    } catch (Error e) {
      report(e);
    } finally {
      StopSignal.exit(exitCode);
    }
  }

  private static void report(Error e) {
    String line = FailureText.explain(e);
    if (line == null) {
      e.printStackTrace(System.err);
    } else {
      // It is printed in two parts because the first joining of strings takes much heap.
      System.err.print("pagewell: ");
      System.err.println(line);
    }
  }

  static CommandLine commandLine() {
    return parserOf(new Main())
        .setParameterExceptionHandler((e, args) -> wrongUsage(e))
        .setExecutionExceptionHandler(Main::failed);
  }

  /** Reads values as every command does. */
  static CommandLine parserOf(Object command) {
    return new CommandLine(command)
        .setCaseInsensitiveEnumValuesAllowed(true)
        .setExpandAtFiles(false)
        .registerConverter(CacheMode.class, Main::parseMode)
        .registerConverter(Path.class, new PathArgument());
  }

  private static CacheMode parseMode(String text) {
    for (CacheMode mode : CacheMode.values()) {
      if (mode.toString().equalsIgnoreCase(text.replace('_', '-'))) {
        return mode;
      }
    }
    throw new CommandLine.TypeConversionException(
        "'" + text + "' is not a mode; use write-back, write-through or write-around");
  }

  private static int wrongUsage(ParameterException e) {
    CommandLine command = e.getCommandLine();
    String name = command.getCommandSpec().qualifiedName();
    String mistake = Slips.describe(e).orElseGet(() -> FailureText.describe(e));
    command.getErr().println("pagewell: " + mistake + " (see '" + name + " --help')");
    return ExitCode.USAGE;
  }

  private static int failed(Exception e, CommandLine command, ParseResult parsed) throws Exception {
    Exception cause =
        e instanceof UncheckedIOException && e.getCause() instanceof IOException io ? io : e;
    boolean wrongUsage = cause instanceof IllegalArgumentException;
    String line =
        wrongUsage || cause instanceof IOException
            ? FailureText.describe(cause)
            : FailureText.explain(e);
    if (line == null) {
      throw e;
    }
    command.getErr().println("pagewell: " + line);
    return wrongUsage ? ExitCode.USAGE : ExitCode.SOFTWARE;
  }

  static final class Version implements CommandLine.IVersionProvider {
    @Override
    public String[] getVersion() {
      String version = Main.class.getPackage().getImplementationVersion();
      return new String[] {"pagewell " + Objects.requireNonNullElse(version, "(not packaged)")};
    }
  }
}
