package io.pagewell.internal.ssd;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * What tells a store from others, apart from its content.
 *
 * @param inode 0 for a store that is no file
 * @param changeNanos gives the store's change time, or 0 if it has none just now
 */
public record Identity(String name, long inode, LongSupplier changeNanos) {
  /** A remote disk or a user's device. */
  public static Identity named(String name) {
    return new Identity(name, 0, () -> 0);
  }

  /** A device keeps the name that it was given, since links such as by-id outlast its node's. */
  public static Identity of(Path image) throws IOException {
    if (!Files.isRegularFile(image)) {
      return named(image.toAbsolutePath().normalize().toString());
    }
    Path real = image.toRealPath();
    if (!real.getFileSystem().supportedFileAttributeViews().contains("unix")) {
      return new Identity(real.toString(), 1, () -> nanos(real, "lastModifiedTime"));
    }
    long inode = (Long) Files.getAttribute(real, "unix:ino");
    return new Identity(real.toString(), inode, () -> nanos(real, "unix:ctime"));
  }

  private static long nanos(Path file, String attribute) {
    try {
      return ((FileTime) Files.getAttribute(file, attribute)).to(TimeUnit.NANOSECONDS);
    } catch (IOException e) {
      // The image was moved or deleted, which its device reports.
      return 0;
    }
  }

  boolean hasChangeTime() {
    return inode != 0;
  }
}
