package io.pagewell.internal.cli;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;

/** A file that a command makes. It appears whole or not at all, and never in place of an input. */
final class OutputFile {
  /** Writes the file's content. It may close the stream. */
  interface Content {
    void write(OutputStream out) throws IOException;
  }

  private OutputFile() {}

  /** Refuses a path before the work starts, so that a slip does not cost the work. */
  static void check(Path file, List<Path> inputs) throws IOException {
    if (Files.exists(file) && !Files.isRegularFile(file)) {
      throw new IOException(file + " is not a regular file; name a file to write");
    }
    refuseInputs(file, inputs);
    Path folder = target(file).resolveSibling("");
    if (!Files.isDirectory(folder) || !Files.isWritable(folder)) {
      throw new IOException("cannot write " + file + ": its folder is missing or read-only");
    }
  }

  static void refuseInputs(Path file, List<Path> inputs) throws IOException {
    for (Path input : inputs) {
      Path source = TraceOptions.isStandardInput(input) ? Path.of("/dev/stdin") : input;
      if (Files.exists(file) && Files.exists(source) && Files.isSameFile(file, source)) {
        throw new IOException(file + " is also the input; name another file");
      }
    }
  }

  private static Path target(Path file) throws IOException {
    return Files.exists(file) ? file.toRealPath() : file.toAbsolutePath();
  }

  static void write(Path file, Content content) throws IOException {
    Path target = target(file);
    Path draft = target.resolveSibling(".pagewell-" + UUID.randomUUID());
    draft.toFile().deleteOnExit();
    try {
      try (OutputStream out = new BufferedOutputStream(Files.newOutputStream(draft, CREATE_NEW))) {
        content.write(out);
      }
      try (FileChannel written = FileChannel.open(draft, WRITE)) {
        written.force(true);
      }
      Files.move(draft, target, ATOMIC_MOVE);
    } finally {
      Files.deleteIfExists(draft);
    }
  }
}
