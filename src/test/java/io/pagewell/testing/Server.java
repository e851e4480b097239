package io.pagewell.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A running {@code pagewell serve}, started through the launcher. */
public final class Server implements AutoCloseable {
  public final Process process;
  public final String uri;
  private final List<String> command;
  private final Path out;
  private final Path err;

  /** Waits until the server has printed its URI. */
  public Server(ProcessBuilder builder) throws Exception {
    command = builder.command();
    out = Files.createTempFile("pagewell", ".out");
    err = Files.createTempFile("pagewell", ".err");
    process = builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
    try {
      Task.await("it is ready", () -> !process.isAlive() || Files.readString(out).contains("\n"));
      assertThat(process.isAlive()).as("the server runs%n%s", errors()).isTrue();
      uri = Files.readAllLines(out).get(0);
    } catch (Exception | AssertionError e) {
      close();
      throw e;
    }
  }

  public static Server start(Path image, Path socket, Object... options) throws Exception {
    return new Server(command(image, socket, options));
  }

  public static ProcessBuilder command(Path image, Path socket, Object... options) {
    List<Object> arguments = new ArrayList<>(List.of("serve", image, "--socket", socket));
    arguments.addAll(List.of(options));
    return Run.builder(Path.of("pagewell").toAbsolutePath().toString(), arguments.toArray());
  }

  public String errors() throws IOException {
    return Files.readString(err);
  }

  /** Stops it as a user would, and expects it to go quietly. */
  public Run stop() throws Exception {
    Run run = signal("TERM").succeeded();
    assertThat(run.err()).isEmpty();
    return run;
  }

  /** Sends a signal and waits for the end. */
  public Run signal(String name) throws Exception {
    Run.tool("sh", "-c", "kill -" + name + " " + process.pid()).succeeded();
    assertThat(process.waitFor(60, TimeUnit.SECONDS)).as("the server ends").isTrue();
    return new Run(command, process.exitValue(), Files.readString(out), errors());
  }

  @Override
  public void close() throws IOException {
    process.destroyForcibly().onExit().join();
    Files.deleteIfExists(out);
    Files.deleteIfExists(err);
  }
}
