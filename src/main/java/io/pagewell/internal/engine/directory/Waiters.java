package io.pagewell.internal.engine.directory;

import io.pagewell.internal.threads.WaitQueue;
import org.jspecify.annotations.Nullable;

/** The jobs of one volume, or of the pool itself, that wait in {@link Room}. */
final class Waiters {
  /** Null for the pool's. */
  final @Nullable VolumePages volume;

  final WaitQueue readers = new WaitQueue();
  final WaitQueue forFrame = new WaitQueue();
  final WaitQueue forDirtyRoom = new WaitQueue();
  final WaitQueue forLoadRoom = new WaitQueue();
  final CleaningProgress dirtyRoom = new CleaningProgress();

  /** Apart, since resident pages may be cleaned for ever while no retired page can be. */
  final CleaningProgress spareFrames = new CleaningProgress();

  /** The room's list of those that may have jobs. */
  @Nullable Waiters next;

  boolean listed;

  Waiters(@Nullable VolumePages volume) {
    this.volume = volume;
  }

  boolean waitForCleaner() {
    return !readers.isEmpty() || !forFrame.isEmpty() || !forDirtyRoom.isEmpty();
  }

  void wakeAll() {
    readers.wakeAll();
    forFrame.wakeAll();
    forDirtyRoom.wakeAll();
    forLoadRoom.wakeAll();
  }
}
