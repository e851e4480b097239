package io.pagewell.internal.engine;

import static io.pagewell.internal.engine.Frames.ONE_VIEW;
import static io.pagewell.internal.engine.Frames.RESIDENT;

import java.lang.invoke.VarHandle;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * One view's hold on a frame, whose data stays as it is until the last view goes. Each read is
 * checked after it is made, so one that races with release or close throws instead of returning
 * another page's bytes.
 */
public final class Pin {
  private final Directory directory;
  private final Semaphore permits;
  private final int frame;
  private final AtomicBoolean released = new AtomicBoolean();

  Pin(Directory directory, Semaphore permits, int frame) {
    this.directory = directory;
    this.permits = permits;
    this.frame = frame;
  }

  /** Reads 1, 4 or 8 bytes as a number, in the machine's byte order. */
  public long getNumber(int within, int length) {
    long value = directory.frames.getNumber(frame, within, length);
    checkHeld();
    return value;
  }

  public void copyOut(int within, byte[] target, int index, int length) {
    checkHeld();
    directory.frames.copyOut(frame, within, target, index, length);
    checkHeld();
  }

  private void checkHeld() {
    VarHandle.acquireFence();
    if (released.get() || directory.isClosed()) {
      throw new IllegalStateException(
          released.get() ? "the view is closed" : "the cache is closed");
    }
  }

  public void release() {
    if (released.getAndSet(true)) {
      return;
    }
    Frames frames = directory.frames;
    long state = frames.latch(frame);
    boolean resident = Frames.has(state, RESIDENT);
    frames.unlatch(frame, resident ? state - ONE_VIEW : state);
    if (!resident) {
      // This may free the frame, which needs the lock, and the lock comes before the latch.
      directory.lock.lock();
      try {
        directory.settle(frame, frames.latch(frame) - ONE_VIEW);
        directory.signal();
      } finally {
        directory.lock.unlock();
      }
    }
    permits.release();
  }
}
