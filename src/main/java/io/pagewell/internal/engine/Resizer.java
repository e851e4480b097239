package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.AHEAD;
import static io.pagewell.internal.engine.Frames.LATCHED;
import static io.pagewell.internal.engine.Frames.MAPPED;
import static io.pagewell.internal.engine.Frames.has;

import it.unimi.dsi.fastutil.ints.IntList;
import java.io.IOException;

/**
 * Gives the memory of a cache that has shrunk back to the system. Pages move down into the frames
 * that remain, so that what is freed is whole huge pages. One thread at a time may use it.
 */
final class Resizer {
  private static final int MOVES_PER_LOCK = 256;

  private final Directory directory;
  private final Frames frames;
  private final HitLog hitLog;
  private final WriteBack writeBack;

  Resizer(Directory directory, HitLog hitLog, WriteBack writeBack) {
    this.directory = directory;
    this.hitLog = hitLog;
    this.writeBack = writeBack;
    frames = directory.frames;
  }

  /** If evicted pages cannot be written, it throws, and they keep their frames. */
  void releaseSurplus() throws IOException {

    int end = directory.locked(directory::framesEverUsed);
    if (end <= directory.config().frameCount()) {
      return;
    }
    try {
      writeBack.write(directory.locked(directory::retiredDirtyPages));
    } finally {
      int limit = directory.locked(directory::limitFrames);
      for (int frame = limit; frame < end; frame += MOVES_PER_LOCK) {
        vacate(frame, Math.min(end, frame + MOVES_PER_LOCK));
      }
      discardFree(limit, directory.locked(directory::framesEverUsed));
    }
  }

  private void vacate(int firstFrame, int endFrame) throws IOException {
    directory.lock.lock();
    try {
      hitLog.drain();
      for (int frame = firstFrame; frame < endFrame; frame++) {
        directory.checkOpen();
        while (Frames.isLoading(frames.state(frame))) {
          directory.await();
          directory.checkOpen();
        }
        vacate(frame);
      }
    } finally {
      directory.lock.unlock();
    }
  }

  private void vacate(int frame) {
    long state = frames.state(frame);
    if (has(state, AHEAD)) {
      directory.dropAll(IntList.of(frame), false);
    } else if (has(state, MAPPED) && directory.hasSpareFrame()) {
      int copy = directory.move(frame, frames.latch(frame));
      directory.settle(copy, frames.state(copy) & ~LATCHED);
    }
  }

  /** No lock is needed, since a frame above the limit that is free stays free. */
  private void discardFree(int firstFrame, int endFrame) {
    int start = firstFrame;
    for (int frame = firstFrame; frame < endFrame; frame++) {
      if (!frames.isFree(frame)) {
        frames.discardData(start, frame);
        start = frame + 1;
      }
    }
    // A huge page reaches beyond the last frame that was used.
    frames.discardData(start, Integer.MAX_VALUE);
  }
}
