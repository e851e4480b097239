package io.pagewell.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A program that has run to its end. */
public record Run(List<String> command, int exitCode, String out, String err) {
  private static final int LIMIT_SECONDS = 180;

  /** Runs the launcher, which needs the packaged jar: for tests named {@code *IT}. */
  public static Run pagewell(Object... arguments) {
    return of(builder(Path.of("pagewell").toAbsolutePath().toString(), arguments));
  }

  /** Runs an outside tool. */
  public static Run tool(String name, Object... arguments) {
    return of(builder(Outside.tool(name), arguments));
  }

  /** Runs a class of the tests in a JVM of its own. */
  public static Run java(List<String> jvmOptions, Class<?> main, Object... arguments) {
    List<Object> all = new ArrayList<>(jvmOptions);
    all.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
    all.addAll(List.of(arguments));
    return of(builder(System.getProperty("java.home") + "/bin/java", all.toArray()));
  }

  public static ProcessBuilder builder(String program, Object... arguments) {
    List<String> command = new ArrayList<>(List.of(program));
    for (Object argument : arguments) {
      command.add(argument.toString());
    }
    return new ProcessBuilder(command);
  }

  public static Run of(ProcessBuilder builder) {
    try {
      Path out = Files.createTempFile("pagewell", ".out");
      Path err = Files.createTempFile("pagewell", ".err");
      Process process = builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
      try {
        process.getOutputStream().close();
        assertThat(process.waitFor(LIMIT_SECONDS, TimeUnit.SECONDS))
            .as("%s ends in time", builder.command())
            .isTrue();
        return new Run(builder.command(), process.exitValue(), text(out), text(err));
      } finally {
        process.destroyForcibly();
        Files.delete(out);
        Files.delete(err);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  private static String text(Path file) throws IOException {
    return new String(Files.readAllBytes(file), StandardCharsets.UTF_8);
  }

  public Run succeeded() {
    assertThat(exitCode).as("exit code of %s%n%s%s", command, out, err).isZero();
    return this;
  }

  /** Checks for an expected error: this exit code, no result, and one line with all these parts. */
  public void failedWith(int expectedCode, String... parts) {
    assertThat(err).hasLineCount(1).contains(parts);
    assertThat(out).isEmpty();
    assertThat(exitCode).isEqualTo(expectedCode);
  }
}
