package io.pagewell.internal.trace.io;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Keeps a recording or another output from being written over a file that has another use. */
public final class SameFile {
  private SameFile() {}

  /** Whether two paths lead to one file, through any links, or will once that file is made. */
  public static boolean areOneFile(Path first, Path second) throws IOException {
    boolean bothExist = Files.exists(first) && Files.exists(second);
    return bothExist
        ? Files.isSameFile(first, second)
        : first.toAbsolutePath().normalize().equals(second.toAbsolutePath().normalize());
  }
}
