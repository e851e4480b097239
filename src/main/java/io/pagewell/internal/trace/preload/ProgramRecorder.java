package io.pagewell.internal.trace.preload;

import io.pagewell.internal.trace.record.VolumeRecording;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Runs a command and records its I/O. It takes over the signals, so a JVM can do this once. */
public final class ProgramRecorder {
  private static final long PAUSE_NANOS = 2_000_000;
  private static final int MAX_LINKS = 40;
  private static final int ENOENT = 2;
  private static final int CANNOT_RUN = 126;
  private static final int NOT_FOUND = 127;

  private final List<Integer> inheritedFds;
  private final List<Path> chosen = new ArrayList<>();
  private final Path target;
  private final Consumer<String> log;
  private int exitCode = -1;

  /** Records the I/O on these files, or under these folders, which need not exist yet. */
  public ProgramRecorder(List<Path> files, Path target, Consumer<String> log) throws IOException {
    this.inheritedFds = ThisProcess.inheritedDescriptors();
    this.target = target;
    this.log = log;
    for (Path file : files) {
      Path real = realPath(file.toAbsolutePath(), MAX_LINKS);
      if (real.equals(realPath(target.toAbsolutePath(), MAX_LINKS))
          || (Files.exists(real) && Files.exists(target) && Files.isSameFile(real, target))) {
        throw new IOException(target + " is also a file to watch; record to another file");
      }
      if (ThisProcess.raw(real).length() >= Supervisor.MAX_NAME_BYTES - 1) {
        throw new IllegalArgumentException(file + " has a path over the limit of 1,022 bytes");
      }
      chosen.add(real);
    }
    if (chosenPaths().length >= Supervisor.CHOSEN_BYTES) {
      throw new IllegalArgumentException("the paths to watch pass 256 KiB; name their folder");
    }
  }

  private byte[] chosenPaths() {
    return ThisProcess.join(chosen.stream().map(ThisProcess::raw).toList());
  }

  /** The path that the kernel will give for a file, once it exists. */
  private static Path realPath(Path file, int linksLeft) throws IOException {
    Path parent = file.getParent();
    if (parent == null || Files.exists(file) || linksLeft == 0) {
      return file.toRealPath();
    }
    return Files.isSymbolicLink(file)
        ? realPath(parent.resolve(Files.readSymbolicLink(file)), linksLeft - 1)
        : realPath(parent, linksLeft).resolve(file.getFileName()).normalize();
  }

  /** Returns the command's exit code as a shell gives it, or 1 if only the recording failed. */
  public int run(List<String> command) throws IOException {
    try (Libraries libraries = new Libraries()) {
      // Checked first, so that a slip does not cost an earlier recording.
      if (!isFound(command.get(0))) {
        log.accept(command.get(0) + ": command not found; check its name and PATH");
        return NOT_FOUND;
      }
      Supervisor supervisor = libraries.supervisor();
      openChannel(supervisor, libraries.folder());
      Path library = libraries.preload();
      try (VolumeRecording recording = new VolumeRecording(target)) {
        int errno = start(supervisor, command, library);
        if (errno != 0) {
          recording.finish(0);
          log.accept("cannot run " + command.get(0) + ": " + supervisor.describe(errno));
          return errno == ENOENT ? NOT_FOUND : CANNOT_RUN;
        }
        boolean recorded = record(supervisor, recording);
        if (supervisor.hasUsers() != 0) {
          libraries.keepPreload();
          log.accept(
              "warning: the command left processes running, whose I/O from now on is not recorded;"
                  + " keep it in the foreground");
        }
        return recorded || exitCode != 0 ? exitCode : 1;
      }
    }
  }

  private static boolean isFound(String program) {
    String path = Objects.requireNonNullElse(System.getenv("PATH"), "/bin:/usr/bin");
    if (!ThisProcess.NATIVE.newEncoder().canEncode(program + path)) {
      return true; // Java cannot look for it in this locale.
    }
    return program.contains("/")
        ? new File(program).exists()
        : Stream.of(path.split(":", -1))
            .anyMatch(folder -> new File(folder.isEmpty() ? "." : folder, program).isFile());
  }

  private void openChannel(Supervisor supervisor, Path folder) throws IOException {
    byte[] paths = chosenPaths();
    int errno =
        supervisor.openChannel(
            ThisProcess.join(List.of(ThisProcess.raw(folder))), paths, paths.length);
    if (errno != 0) {
      throw new IOException(
          "cannot make a buffer in "
              + folder
              + ": "
              + supervisor.describe(errno)
              + Libraries.REMEDY);
    }
  }

  private int start(Supervisor supervisor, List<String> command, Path library) throws IOException {
    byte[] arguments = ThisProcess.join(ThisProcess.rawArguments(command));
    List<String> variables = ThisProcess.environmentWith(library);
    int[] ownFds =
        ThisProcess.openDescriptors().stream()
            .filter(fd -> !inheritedFds.contains(fd))
            .mapToInt(fd -> fd)
            .toArray();
    return supervisor.start(
        arguments,
        command.size(),
        ThisProcess.join(variables),
        variables.size(),
        ownFds,
        ownFds.length);
  }

  /** Waits for the command whatever happens to the recording, and says whether that is whole. */
  private boolean record(Supervisor supervisor, VolumeRecording recording) {
    ChannelReader reader = new ChannelReader(supervisor, recording);
    try {
      while (isRunning(supervisor) || supervisor.pendingEvents() > 0) {
        if (!reader.moveSome()) {
          LockSupport.parkNanos(PAUSE_NANOS);
        }
      }
      summarize(reader, recording.finish(reader.droppedEvents()), supervisor.programs() > 0);
      return true;
    } catch (IOException e) {
      supervisor.closeChannel();
      log.accept("cannot write " + target + ": " + e.getMessage() + "; the recording stops here");
      while (isRunning(supervisor)) {
        LockSupport.parkNanos(PAUSE_NANOS);
      }
      return false;
    }
  }

  private boolean isRunning(Supervisor supervisor) {
    if (exitCode < 0) {
      exitCode = supervisor.exitCode();
      if (exitCode >= 0) {
        supervisor.closeChannel();
      }
    }
    return exitCode < 0;
  }

  private void summarize(ChannelReader reader, long events, boolean loaded) {
    log.accept(
        "recorded "
            + count(events, "request")
            + " on "
            + count(reader.files(), "file")
            + " to "
            + target);
    if (reader.droppedEvents() > 0) {
      log.accept("warning: " + count(reader.droppedEvents(), "request") + " could not be recorded");
    }
    for (Path file : chosen) {
      if (!reader.saw(file)) {
        log.accept("warning: no I/O was seen on " + file + ": " + likelyCause(file, loaded));
      }
    }
  }

  private static String count(long count, String noun) {
    return String.format(Locale.ROOT, "%,d %s%s", count, noun, count == 1 ? "" : "s");
  }

  private static String likelyCause(Path file, boolean loaded) {
    if (!loaded) {
      return "the program did not load the recorder, so it is probably static or setuid";
    }
    if (!Files.exists(file)) {
      return "it does not exist; check the path";
    }
    return "if the program used it, that was probably through mmap, stdio, io_uring or libaio, or"
        + " from a static program or one with a cleared environment";
  }
}
