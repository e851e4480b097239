package io.pagewell.internal.device;

import static io.pagewell.internal.os.ErrnoException.EBUSY;

import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.ErrnoException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Lets readers share a block device that is not mounted.
 *
 * <p>The kernel gives a device to one holder: a mount, or a descriptor that was opened as
 * exclusive. The first reader takes that claim, which keeps mounts out, and locks a byte to say so.
 * A later reader that finds the byte locked knows that the holder is no mount, and does without.
 */
final class DeviceClaim {
  /** Beyond the bytes that {@link ImageLock} and QEMU use. */
  private static final int CLAIMED_BY_A_READER = 300;

  private static final int TRIES = 25;
  private static final long PAUSE_NANOS = 10_000_000;

  private DeviceClaim() {}

  /** Returns the descriptor that holds the claim, or null if another reader has it. */
  static @Nullable Descriptor takeOrShare(Path path, Descriptor reader) throws IOException {
    // A reader that starts or stops at this moment may have the claim without the lock.
    for (int tries = 1; ; tries++) {
      try {
        return take(path);
      } catch (ErrnoException e) {
        if (!e.is(EBUSY)) {
          throw new IOException("cannot open " + path + ": " + e.getMessage(), e);
        }
        if (reader.isLockedByAnother(CLAIMED_BY_A_READER)) {
          return null;
        }
        if (tries == TRIES) {
          throw refused(path, e);
        }
        LockSupport.parkNanos(PAUSE_NANOS);
      }
    }
  }

  private static Descriptor take(Path path) throws IOException {
    Descriptor claim = Descriptor.open(path, Descriptor.READ_ONLY | Descriptor.EXCLUSIVE);
    try {
      if (!claim.tryLock(false, CLAIMED_BY_A_READER, 1)) {
        throw Images.inUse(path);
      }
      return claim;
    } catch (IOException | RuntimeException | Error e) {
      claim.close();
      throw e;
    }
  }

  static IOException refused(Path path, ErrnoException cause) {
    return new IOException(path + " is mounted or in use; unmount it, or stop its user", cause);
  }
}
