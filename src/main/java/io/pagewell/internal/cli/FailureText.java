package io.pagewell.internal.cli;

import io.pagewell.internal.os.ErrnoException;
import io.pagewell.internal.os.FileNames;
import io.pagewell.internal.os.UnsafeAccess;
import io.pagewell.internal.threads.Shortage;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Turns what a command throws into one line with the cause and the remedy. */
final class FailureText {
  private FailureText() {}

  /** The line for an expected failure: an IOException, or wrong usage. */
  static String describe(Exception e) {
    String garbled = garbledName(e);
    if (garbled != null) {
      return FileNames.adviceFor(garbled);
    }
    String line = ownWords(e);
    String remedy = e instanceof IOException ? remedyBeneath(e) : null;
    return remedy == null || line.contains(remedy) ? line : line + ": " + remedy;
  }

  /** The line for anything else that is the machine's doing, or null for what must be a bug. */
  static @Nullable String explain(Throwable e) {
    String shortage = shortage(e);
    if (shortage != null) {
      return shortage;
    }
    for (Throwable cause = e; cause != null; cause = cause.getCause()) {
      boolean fits =
          cause instanceof LinkageError || cause instanceof UnsupportedOperationException;
      if (fits && UnsafeAccess.isDenied()) {
        return UnsafeAccess.ADVICE;
      }
    }
    return null;
  }

  /** The name that Java could not make a path of, if that is behind a failure. */
  private static @Nullable String garbledName(Throwable e) {
    for (Throwable cause = e; cause != null; cause = cause.getCause()) {
      if (cause instanceof InvalidPathException invalid && invalid.getInput().indexOf(0) < 0) {
        return invalid.getInput();
      }
    }
    return null;
  }

  private static @Nullable String remedyBeneath(Exception e) {
    String folder = FileNames.garbledWorkingFolder();
    String shortage = shortage(e);
    return shortage != null || folder.isEmpty() ? shortage : FileNames.adviceFor(folder);
  }

  private static @Nullable String shortage(Throwable e) {
    for (Throwable cause = e; cause != null; cause = cause.getCause()) {
      if (cause instanceof OutOfMemoryError error) {
        return Shortage.of(error).advice();
      }
    }
    return ErrnoException.isOutOfDescriptors(e) ? Shortage.DESCRIPTORS.advice() : null;
  }

  /** The JDK's file exceptions carry the path alone, with the cause in their type. */
  private static String ownWords(Exception e) {
    if (e instanceof NoSuchFileException missing && missing.getReason() == null) {
      return missing.getFile() + " does not exist; check the path";
    }
    if (e instanceof AccessDeniedException denied && denied.getReason() == null) {
      return denied.getFile() + ": permission denied";
    }
    return Objects.requireNonNullElse(e.getMessage(), e.toString());
  }
}
