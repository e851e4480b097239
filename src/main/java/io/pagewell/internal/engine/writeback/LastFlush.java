package io.pagewell.internal.engine.writeback;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.io.VolumeIo;
import io.pagewell.internal.threads.Jobs;
import it.unimi.dsi.fastutil.longs.LongList;
import java.io.IOException;
import java.util.concurrent.locks.LockSupport;

/** The flush of a volume that is closing. If it fails, it says what is lost. */
public final class LastFlush {
  private static final int TRIES_WITHOUT_HEAP = 50;
  private static final long PAUSE_WITHOUT_HEAP_NANOS = 100_000_000;

  private final WriteBack writeBack;
  private final VolumeIo io;

  /** Of its own, since it comes after the volume's others are shut. */
  private final Jobs jobs;

  /** It is made when the volume opens, since there may be no heap for it at the close. */
  public LastFlush(WriteBack writeBack, Jobs jobs) {
    this.writeBack = writeBack;
    this.jobs = jobs;
    io = writeBack.io;
  }

  /** There is no later chance, so it waits a few seconds for heap that others may give back. */
  public void run() throws IOException {
    boolean interrupted = false;
    try {
      for (int tries = 1; ; tries++) {
        try {
          jobs.run(writeBack.flush());
          return;
        } catch (IOException | RuntimeException | Error e) {
          if (!Failures.isShortOfMemory(e) || tries == TRIES_WITHOUT_HEAP) {
            throw lossAfter(e);
          }
        }
        interrupted |= Thread.interrupted();
        LockSupport.parkNanos(PAUSE_WITHOUT_HEAP_NANOS);
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private IOException lossAfter(Throwable failure) {
    LongList dirty = io.pages().dirty().list(0, Long.MAX_VALUE, Integer.MAX_VALUE);
    long bytes = dirty.longStream().map(page -> io.store().bytesIn(page, 1)).sum();
    String where = dirty.size() == 1 ? "1 page" : dirty.size() + " pages";
    String lost = bytes + " bytes in " + where + " could not be stored and are lost: ";
    return Failures.because(dirty.isEmpty() ? "" : lost, failure);
  }
}
