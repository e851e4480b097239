package io.pagewell.internal.cli;

import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** A command that works on one trace. */
abstract class TraceCommand implements Callable<Integer> {
  enum Output {
    TABLE,
    JSON
  }

  @Spec private @Nullable CommandSpec command;

  @Parameters(
      index = "0",
      paramLabel = "TRACE",
      description = "A recording or a trace; - is standard input.")
  private @Nullable Path file;

  abstract void run(Path trace) throws IOException;

  @Override
  public final Integer call() throws IOException {
    try {
      run(Objects.requireNonNull(file));
    } catch (OutOfMemoryError e) {
      throw new IOException(
          ("the trace needs more than the heap of "
                  + ByteSize.format(Runtime.getRuntime().maxMemory()))
              + "; raise -Xmx in JAVA_OPTS, or use --limit or --volume",
          e);
    }
    return 0;
  }

  final PrintWriter out() {
    return Objects.requireNonNull(command).commandLine().getOut();
  }

  final PrintWriter err() {
    return Objects.requireNonNull(command).commandLine().getErr();
  }
}
