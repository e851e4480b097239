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
  private final Backpressure backpressure;

  Resizer(Directory directory, HitLog hitLog, WriteBack writeBack, Backpressure backpressure) {
    this.backpressure = backpressure;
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
    writeBack.write(directory.locked(directory::retiredDirtyPages));
    int limit = directory.locked(directory::limitFrames);
    // Until the limit came down, more frames could be taken.
    end = directory.locked(directory::framesEverUsed);
    for (int frame = limit; frame < end; frame += MOVES_PER_LOCK) {
      vacate(frame, Math.min(end, frame + MOVES_PER_LOCK));
    }
    discardFree(limit, end);
  }

  private void vacate(int firstFrame, int endFrame) throws IOException {
    directory.lock.lock();
    try {
      hitLog.drain();
      for (int frame = firstFrame; frame < endFrame; frame++) {
        do {
          directory.checkOpen();
        } while (!tryVacate(frame));
      }
    } finally {
      directory.lock.unlock();
    }
  }

  /** Returns false after a wait, since anything may have changed. */
  private boolean tryVacate(int frame) throws IOException {
    long state = frames.state(frame);
    if (Frames.isLoading(state)) {
      directory.await();
      return false;
    }
    if (has(state, AHEAD)) {
      directory.dropAll(IntList.of(frame), false);
    } else if (has(state, MAPPED)) {
      if (!directory.hasSpareFrame()) {
        backpressure.awaitSpareFrame();
        return false;
      }
      int copy = directory.move(frame, frames.latch(frame));
      directory.settle(copy, frames.state(copy) & ~LATCHED);
    }
    return true;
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
