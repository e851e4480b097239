package io.pagewell.internal.device;

import io.pagewell.internal.os.Descriptor;
import io.pagewell.internal.os.ErrnoException;

/**
 * Lets one descriptor serve both direct and buffered transfers, by switching its {@code O_DIRECT}
 * flag between them.
 *
 * <p>The two kinds take turns, so they are never in flight together. That is also what the kernel
 * asks for: its cache works in units that may be larger than our pages, and it keeps one of those
 * coherent only with direct transfers that come before or after.
 */
final class DirectMode {
  private final Descriptor file;

  /** False for good once the file system has refused direct I/O, or if it was never wanted. */
  private volatile boolean allowed;

  // Guarded by this.
  private boolean flagIsSet;
  private int inFlight;

  /** A transfer of the other kind is waiting, so no more of the present kind may begin. */
  private boolean switchWanted;

  DirectMode(Descriptor file, boolean wanted) {
    this.file = file;
    allowed = wanted && trySetFlag(file);
    flagIsSet = allowed;
  }

  private static boolean trySetFlag(Descriptor file) {
    try {
      file.setDirect(true);
      return true;
    } catch (ErrnoException e) {
      return false;
    }
  }

  boolean isAllowed() {
    return allowed;
  }

  synchronized void giveUp() {
    allowed = false;
    wakeAll();
  }

  /** As {@link #begin}, but returns false where that would wait. */
  synchronized boolean tryBegin(boolean aligned) throws ErrnoException {
    boolean direct = aligned && allowed;
    if (direct == flagIsSet ? switchWanted : inFlight > 0) {
      return false;
    }
    if (direct != flagIsSet) {
      wakeAll();
      file.setDirect(direct);
      flagIsSet = direct;
    }
    inFlight++;
    return true;
  }

  /** Readies the descriptor for a transfer. Unless this throws, {@link #end} must follow. */
  synchronized void begin(boolean aligned) throws ErrnoException {
    boolean interrupted = false;
    try {
      while (!tryBegin(aligned)) {
        switchWanted |= (aligned && allowed) != flagIsSet;
        try {
          wait();
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  synchronized void end() {
    if (--inFlight == 0 && switchWanted) {
      notifyAll();
    }
  }

  /** Each waiter looks again, and asks again for a switch if it still needs one. */
  private void wakeAll() {
    if (switchWanted) {
      switchWanted = false;
      notifyAll();
    }
  }
}
