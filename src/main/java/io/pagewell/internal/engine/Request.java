package io.pagewell.internal.engine;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** What is left of a request that has come to the {@link MissPath}, which moves it forward. */
final class Request {
  final Access access;
  final long endBytes;

  /** Null when no data is handed over: a prefetch, or a read for a view. */
  final @Nullable ByteBuffer data;

  long offsetBytes;

  /** The place in the data that goes with the offset. */
  int index;

  boolean hit;

  /** The frame that a read for a view has pinned. */
  int pinnedFrame = Frames.NONE;

  Request(Access access, long offsetBytes, long endBytes, @Nullable ByteBuffer data, int index) {
    this.access = access;
    this.offsetBytes = offsetBytes;
    this.endBytes = endBytes;
    this.data = data;
    this.index = index;
  }

  boolean pins() {
    return access == Access.READ && data == null;
  }

  /** Returns the frame's new state. */
  long pinIfAsked(int frame, long state) {
    if (!pins()) {
      return state;
    }
    pinnedFrame = frame;
    return state + Frames.ONE_VIEW;
  }

  long page() {
    return Pages.containing(offsetBytes);
  }

  /** Copies its part of the current page to or from that page's frame, and goes on to the next. */
  void servePage(Frames frames, int frame) {
    int length = Pages.firstPart(offsetBytes, endBytes);
    if (data != null && access.writes()) {
      frames.copyIn(frame, Pages.within(offsetBytes), data, index, length);
    } else if (data != null) {
      frames.copyOut(frame, Pages.within(offsetBytes), data, index, length);
    }
    offsetBytes += length;
    index += length;
  }
}
