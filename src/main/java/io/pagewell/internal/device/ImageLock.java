package io.pagewell.internal.device;

import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.ErrnoException;
import java.io.IOException;
import java.nio.file.Path;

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
    LoopDevices.requireNoneOn(path, readOnly);
  }

  private static boolean takeShared(Descriptor file) throws ErrnoException {
    return file.tryLock(false, USES_READ, 1)
        && file.tryLock(false, DENIES_WRITE, 1)
        && file.tryLock(false, DENIES_RESIZE, 1)
        && !file.isLockedByAnother(USES_WRITE)
        && !file.isLockedByAnother(DENIES_READ);
  }
}
