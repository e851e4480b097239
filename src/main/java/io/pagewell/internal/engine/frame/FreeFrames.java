package io.pagewell.internal.engine.frame;

import static io.pagewell.internal.engine.frame.Frames.NONE;

/**
 * The free frames below a limit. The last one released comes first, so memory is touched only as
 * the cache fills. They are linked through their own headers, so releasing one allocates nothing.
 * Guarded by the directory's lock.
 */
public final class FreeFrames {
  private final Frames frames;
  private int top = NONE;
  private int listed;
  private int limit;
  private int everUsed;

  public FreeFrames(Frames frames, int limit) {
    this.frames = frames;
    this.limit = limit;
  }

  public int count() {
    return Math.max(0, limit - everUsed) + listed;
  }

  /** There must be one. */
  public int take() {
    if (top == NONE) {
      return everUsed++;
    }
    int frame = top;
    top = frames.slot(frame);
    listed--;
    return frame;
  }

  public void release(int frame) {
    if (frame < limit) {
      frames.setSlot(frame, top);
      top = frame;
      listed++;
    }
  }

  /** No frame from this number up has ever been taken. */
  public int everUsed() {
    return everUsed;
  }

  public int limit() {
    return limit;
  }

  /** Lowers the limit to nothing, for {@link #raiseLimit} to bring it up again in short steps. */
  public void clear() {
    top = NONE;
    listed = 0;
    limit = 0;
  }

  /** Raises the limit by one frame, or all the way if the frames between were never used. */
  public void raiseLimit(int wanted) {
    if (limit >= everUsed) {
      limit = Math.max(wanted, limit + 1);
    } else if (FrameState.isFree(frames.state(limit++))) {
      release(limit - 1);
    }
  }
}
