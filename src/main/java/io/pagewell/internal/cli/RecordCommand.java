package io.pagewell.internal.cli;

import io.pagewell.internal.trace.preload.ProgramRecorder;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.IModelTransformer;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
    name = "record",
    description = {
      "Run a program and record its I/O on chosen files.",
      "It exits with the program's exit code. I/O through mmap, stdio, io_uring or libaio, and that"
          + " of static programs, is not seen."
    },
    sortOptions = false,
    modelTransformer = RecordCommand.StopAtCommand.class,
    footerHeading = "%nExamples:%n",
    footer = {
      "  pagewell record --file app.db --to run.pwt -- sqlite3 app.db '.read work.sql'",
      "  pagewell record --file data/ --to run.pwt -- ./server --foreground"
    })
final class RecordCommand implements Callable<Integer> {
  @Spec private @Nullable CommandSpec spec;

  @Option(
      names = "--file",
      required = true,
      paramLabel = "PATH",
      description =
          "A file or block device to watch, or a folder for every file under it. It need not exist"
              + " yet. Repeat it for more.")
  private List<Path> files = new ArrayList<>();

  @Option(
      names = "--to",
      required = true,
      paramLabel = "FILE",
      description = "The recording to write. It replaces only an earlier recording.")
  private @Nullable Path target;

  @Parameters(
      arity = "1..*",
      paramLabel = "COMMAND",
      description = "The program and its arguments.")
  private List<String> command = new ArrayList<>();

  @Override
  public Integer call() throws IOException {
    PrintWriter err = Objects.requireNonNull(spec).commandLine().getErr();
    return new ProgramRecorder(
            files, Objects.requireNonNull(target), line -> err.println("pagewell: " + line))
        .run(command);
  }

  /** The options after the program's name are its own, even without {@code --}. */
  static final class StopAtCommand implements IModelTransformer {
    @Override
    public CommandSpec transform(CommandSpec spec) {
      spec.parser().stopAtPositional(true);
      return spec;
    }
  }
}
