package io.pagewell.internal.cli;

import io.pagewell.CacheMode;
import io.pagewell.internal.cli.Order.Verb;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code pagewell control}. */
@Command(
    name = "control",
    description =
        "Steer a running server. It returns when the order is carried out, and says what it did.",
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
  void flush(@Mixin ExportChoice export) throws IOException {
    send(new Order(Verb.FLUSH, "", export.name()));
  }

  @Command(
      name = "drain",
      description = "Flush, and wait until the store has all that an SSD tier held for it.",
      footer = EXAMPLE + "drain")
  void drain(@Mixin ExportChoice export) throws IOException {
    send(new Order(Verb.DRAIN, "", export.name()));
  }

  @Command(
      name = "mode",
      description = "Change the mode. Leaving write-back also flushes.",
      footer = EXAMPLE + "mode write-through")
  void mode(
      @Parameters(paramLabel = "MODE", description = "write-back, write-through or write-around.")
          CacheMode mode,
      @Mixin ExportChoice export)
      throws IOException {
    send(new Order(Verb.MODE, mode.name(), export.name()));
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

  @Command(
      name = "attach",
      description = "Add an export. It has the options that serve was given for all, and these.",
      footer = EXAMPLE + "attach vm3=vm3.img --read-only",
      sortOptions = false)
  @SuppressWarnings("UnusedVariable") // ExportSettings reads the options that were given.
  void attach(
      @Parameters(
              paramLabel = "NAME=BACKING",
              converter = NamedBacking.Converter.class,
              description = "Its name, and a raw image, a block device or an NBD URI.")
          NamedBacking disk,
      @Mixin ExportOptions options)
      throws IOException {
    PathArgument.requireDecoded(disk.backing().name());
    Path file = disk.backing().file();
    String backing = file == null ? disk.backing().name() : file.toAbsolutePath().toString();
    CommandLine command = Objects.requireNonNull(spec.subcommands().get("attach"));
    List<String> settings = ExportSettings.givenTo(command).withAbsolutePaths().arguments();
    send(new Order(Verb.ATTACH, backing, disk.name(), settings));
  }

  @Command(
      name = "detach",
      description = "Flush an export that has no clients, and close it.",
      footer = EXAMPLE + "detach vm3")
  void detach(
      @Parameters(paramLabel = "NAME", description = "'' is the export without a name.")
          String name,
      @Option(
              names = "--discard",
              description = "Give up its dirty pages, for a store that will never work again.")
          boolean discard)
      throws IOException {
    send(new Order(Verb.DETACH, discard ? ExportOrders.DISCARD : "", name));
  }

  @Command(
      name = "grow",
      description = "Make an export larger. Enlarge a block device or a remote disk first.",
      footer = EXAMPLE + "grow 20G --export vm1")
  void grow(
      @Parameters(paramLabel = "SIZE", converter = ByteSize.class, description = "The new size.")
          long bytes,
      @Mixin ExportChoice export)
      throws IOException {
    send(new Order(Verb.GROW, bytes, export.name()));
  }

  private void send(Verb verb, Object value) throws IOException {
    send(new Order(verb, value, null));
  }

  private void send(Order order) throws IOException {
    if (socket == null) {
      throw new IllegalArgumentException("name the server's socket before the command");
    }
    PrintWriter out = spec.commandLine().getOut();
    out.print(order.send(socket));
    out.flush();
  }
}
