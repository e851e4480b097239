package io.pagewell.testing;

import static org.junit.jupiter.api.Assertions.fail;
import static org.junit.jupiter.api.Assumptions.abort;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;

/** What a test may need from outside the project. A test skips, with the reason, without it. */
public final class Outside {
  private Outside() {}

  /** The path of a program. With {@code -Dpagewell.requireTools}, a missing one is a failure. */
  public static String tool(String name) {
    for (String folder : (System.getenv("PATH") + ":/usr/sbin:/sbin").split(File.pathSeparator)) {
      Path program = Path.of(folder, name);
      if (Files.isExecutable(program)) {
        return program.toString();
      }
    }
    return missing(name);
  }

  /** Skips the test or fails it, as {@link #tool} does. It never returns. */
  public static <T> T missing(String name) {
    String reason = name + " is not installed";
    return Boolean.getBoolean("pagewell.requireTools") ? fail(reason) : abort(reason);
  }

  /** A file in the folder of public traces, which {@code -Dpagewell.shared} names. */
  public static Path shared(String relativePath) {
    Path file = Path.of(System.getProperty("pagewell.shared", "../shared"), relativePath);
    assumeTrue(Files.exists(file), file + " is missing");
    return file.toAbsolutePath();
  }

  /** Skips the test unless it may attach loop devices and mount them. */
  public static void assumeLoopDevices() {
    assumeTrue(Files.isWritable(Path.of("/dev/loop-control")), "needs root and loop devices");
    assumeTrue("root".equals(System.getProperty("user.name")), "needs root");
  }
}
