package io.pagewell.internal.cli;

import io.pagewell.CacheMode;
import io.pagewell.internal.cli.Orders.Verb;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code pagewell control}. */
@Command(
    name = "control",
    description = "Steer a running server. It returns when the order is carried out.",
    synopsisSubcommandLabel = "COMMAND",
    footer = {"", "Example:", "  pagewell control /tmp/disk.sock resize 2G"})
@SuppressWarnings("NullAway.Init") // picocli fills the fields.
final class ControlCommand {
  static final String SOCKET_HELP = "The server's --socket, or its --control if it was given one.";
  private static final String EXAMPLE = "%nExample:%n  pagewell control /tmp/disk.sock ";

  @Spec private CommandSpec spec;

  @Parameters(index = "0", paramLabel = "SOCKET", description = SOCKET_HELP, arity = "0..1")
  private @Nullable Path socket;

  @Command(
      name = "flush",
      description = "Put all completed writes on stable storage.",
      footer = EXAMPLE + "flush")
  void flush() throws IOException {
    send(Verb.FLUSH, "");
  }

  @Command(
      name = "mode",
      description = "Change the mode. Leaving write-back also flushes.",
      footer = EXAMPLE + "mode write-through")
  void mode(
      @Parameters(paramLabel = "MODE", description = "write-back, write-through or write-around.")
          CacheMode mode)
      throws IOException {
    send(Verb.MODE, mode.name());
  }

  @Command(
      name = "policy",
      description = "Change the policy, and keep the pages.",
      footer = EXAMPLE + "policy arc")
  void policy(
      @Parameters(paramLabel = "NAME", description = "See 'pagewell policies'.") String name)
      throws IOException {
    send(Verb.POLICY, name);
  }

  @Command(
      name = "resize",
      description = "Change the cache's size. A smaller one gives its memory back.",
      footer = EXAMPLE + "resize 2G")
  void resize(
      @Parameters(paramLabel = "SIZE", converter = ByteSize.class, description = "Such as 512M.")
          long bytes)
      throws IOException {
    send(Verb.RESIZE, bytes);
  }

  @Command(name = "record", description = "Start a recording.", footer = EXAMPLE + "record run.pwt")
  void startRecording(@Parameters(paramLabel = "FILE", description = "Where it goes.") Path file)
      throws IOException {
    send(Verb.RECORD, file.toAbsolutePath());
  }

  @Command(
      name = "stop-recording",
      description = "Complete the recording.",
      footer = EXAMPLE + "stop-recording")
  void stopRecording() throws IOException {
    send(Verb.STOP_RECORDING, "");
  }

  private void send(Verb verb, Object argument) throws IOException {
    if (socket == null) {
      throw new IllegalArgumentException("name the server's socket before the command");
    }
    PrintWriter out = spec.commandLine().getOut();
    out.print(verb.send(socket, argument));
    out.flush();
  }
}
