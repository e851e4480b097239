package io.pagewell.internal.device;

import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.ErrnoException;
import io.pagewell.internal.os.FileNames;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/**
 * Keeps an image to one writer or to any number of readers, be they Pagewell or QEMU. A reader must
 * exclude writers too, or its cached pages would go stale.
 *
 * <p>QEMU takes a shared lock on byte 100 + n for each permission n that it uses, and on byte 200 +
 * n for each that it denies to others. A writer's lock on the whole file conflicts with all of
 * those. A reader follows the convention.
 */
final class ImageLock {
  private static final int USES_READ = 100;
  private static final int USES_WRITE = 101;
  private static final int DENIES_READ = 200;
  private static final int DENIES_WRITE = 201;
  private static final int DENIES_RESIZE = 203;
  private static final Path SYS_BLOCK = Path.of("/sys/block");

  private ImageLock() {}

  /** Takes the lock, which lasts until the descriptor closes. */
  static void take(Path path, Descriptor file, boolean readOnly) throws IOException {
    boolean taken;
    try {
      taken = readOnly ? takeShared(file) : file.tryLock(true, 0, 0);
    } catch (ErrnoException e) {
      throw new IOException(
          "cannot lock " + path + ": " + e.getMessage() + "; use a file system with locks", e);
    }
    if (!taken) {
      throw Images.inUse(path);
    }
    refuseLoopDevices(path, readOnly);
  }

  private static boolean takeShared(Descriptor file) throws ErrnoException {
    return file.tryLock(false, USES_READ, 1)
        && file.tryLock(false, DENIES_WRITE, 1)
        && file.tryLock(false, DENIES_RESIZE, 1)
        && !file.isLockedByAnother(USES_WRITE)
        && !file.isLockedByAnother(DENIES_READ);
  }

  /** The kernel takes no lock on the file behind a loop device, which may well be mounted. */
  private static void refuseLoopDevices(Path path, boolean readOnly) throws IOException {
    if (!Files.isReadable(SYS_BLOCK)) {
      return;
    }
    try (DirectoryStream<Path> loops = Files.newDirectoryStream(SYS_BLOCK, "loop*")) {
      for (Path loop : loops) {
        if (conflicts(loop, path, readOnly)) {
          throw new IOException(
              path
                  + " is in use by /dev/"
                  + loop.getFileName()
                  + "; unmount and detach that first");
        }
      }
    }
  }

  private static boolean conflicts(Path loop, Path path, boolean readOnly) throws IOException {
    try {
      byte[] line = Files.readAllBytes(loop.resolve("loop/backing_file"));
      Path backing = FileNames.fromBytes(Arrays.copyOf(line, Math.max(0, line.length - 1)));
      boolean bothOnlyRead = readOnly && Files.readString(loop.resolve("ro")).startsWith("1");
      return !bothOnlyRead && Files.isSameFile(backing, path);
    } catch (IOException | IllegalArgumentException e) {
      if (ErrnoException.isOutOfDescriptors(e)) {
        throw e;
      }
      // It is not attached, or its file is out of our sight and so is not ours.
      return false;
    }
  }
}
