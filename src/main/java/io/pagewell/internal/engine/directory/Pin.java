package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * One view's hold on a frame, whose data stays as it is until the last view goes. Each read is
 * checked after it is made, so one that races with release or close throws instead of returning
 * another page's bytes.
 */
public final class Pin {
  private final Directory directory;
  private final VolumePages volume;
  private final Frames frames;
  private final AtomicBoolean released = new AtomicBoolean();

  /** Set once, before the view that has this pin in a final field is made. */
  private int frame = Frames.NONE;

  /** Where the bytes that the view shows end, in the store. */
  final long endBytes;

  Pin(Directory directory, VolumePages volume, long endBytes) {
    this.endBytes = endBytes;
    this.directory = directory;
    this.volume = volume;
    frames = directory.life.frames;
    directory.takeViewPermit();
  }

  /** Needs the frame's latch, and returns its new state. */
  long hold(int latchedFrame, long state) {
    frame = latchedFrame;
    return FrameState.viewOpened(state);
  }

  /** Reads 1, 4 or 8 bytes as a number, in the machine's byte order. */
  public long getNumber(int within, int length) {
    long value = frames.getNumber(frame, within, length);
    checkHeld();
    return value;
  }

  public void copyOut(int within, byte[] target, int index, int length) {
    checkHeld();
    frames.copyOut(frame, within, target, index, length);
    checkHeld();
  }

  private void checkHeld() {
    VarHandle.acquireFence();
    if (released.get() || volume.isClosed()) {
      throw new IllegalStateException(
          released.get() ? "the view is closed" : "the cache is closed");
    }
  }

  public void release() {
    if (!released.getAndSet(true)) {
      volume.views().remove(this);
      directory.closeView(frame);
    }
  }
}
