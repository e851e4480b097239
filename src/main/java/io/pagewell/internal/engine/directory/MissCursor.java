package io.pagewell.internal.engine.directory;

import io.pagewell.internal.engine.common.Counters;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.frame.Frames;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** What is left of a request. The directory and the request's job move it forward, page by page. */
public final class MissCursor {
  private final long endBytes;

  /** Null when no data is handed over: in a prefetch, and in a read for a view. */
  private final @Nullable ByteBuffer data;

  private final @Nullable Pin pin;
  private final Access access;
  private long offsetBytes;

  /** The place in the data that goes with the offset. */
  private int index;

  private int hits;
  private @Nullable RoomWait wait;

  public MissCursor(
      Access access, long offsetBytes, long endBytes, @Nullable ByteBuffer data, int index) {
    this(access, offsetBytes, endBytes, data, index, null);
  }

  /** For a read of one page, whose frame the pin is to hold. */
  public MissCursor(long page, Pin pin) {
    this(Access.READ, Pages.start(page), Pages.start(page) + 1, null, 0, pin);
  }

  private MissCursor(
      Access access,
      long offsetBytes,
      long endBytes,
      @Nullable ByteBuffer data,
      int index,
      @Nullable Pin pin) {
    this.access = access;
    this.offsetBytes = offsetBytes;
    this.endBytes = endBytes;
    this.data = data;
    this.index = index;
    this.pin = pin;
  }

  public Access access() {
    return access;
  }

  public long offsetBytes() {
    return offsetBytes;
  }

  public long endBytes() {
    return endBytes;
  }

  public @Nullable ByteBuffer data() {
    return data;
  }

  public int index() {
    return index;
  }

  public long page() {
    return Pages.containing(offsetBytes);
  }

  public long endPage() {
    return Pages.startingFrom(endBytes);
  }

  public boolean isAtEnd() {
    return offsetBytes == endBytes;
  }

  public int hits() {
    return hits;
  }

  /** How many pages from the current one on it covers from end to end, in a store of this size. */
  public long wholePages(long sizeBytes) {
    if (Pages.within(offsetBytes) != 0) {
      return 0;
    }
    return (endBytes == sizeBytes ? endPage() : Pages.containing(endBytes)) - page();
  }

  /** Goes on past bytes that the hit path has served. */
  public void skipHits(int bytes) {
    hits += Pages.touched(offsetBytes, bytes);
    offsetBytes += bytes;
    index += bytes;
  }

  /** Goes on past these pages, and returns a cursor of their own. */
  public MissCursor split(int pages) {
    long end = Math.min(endBytes, Pages.start(page() + pages));
    MissCursor part = new MissCursor(access, offsetBytes, end, data, index, pin);
    skip(pages);
    return part;
  }

  /** Copies its part of the current page to or from that page's frame, and goes on to the next. */
  public void servePage(Frames frames, int frame) {
    int length = Pages.firstPart(offsetBytes, endBytes);
    if (data != null && access.writes()) {
      frames.copyIn(frame, Pages.within(offsetBytes), data, index, length);
    } else if (data != null) {
      frames.copyOut(frame, Pages.within(offsetBytes), data, index, length);
    }
    skip(1);
  }

  /** Fills the frames of a run that this write covers, and goes on past it. */
  public void overwrite(Frames frames, FrameRun run) {
    if (run.endPage() == endPage() && Pages.within(endBytes) != 0) {
      // It is the short last page, and the store may grow before the run is published.
      frames.zeroTail(run.frame(run.pages() - 1), Pages.within(endBytes));
    }
    for (int i = 0; i < run.pages(); i++) {
      servePage(frames, run.frame(i));
    }
  }

  private void skip(int pages) {
    long next = Math.min(endBytes, Pages.start(page() + pages));
    index += (int) (next - offsetBytes);
    offsetBytes = next;
  }

  void skipToEnd() {
    offsetBytes = endBytes;
  }

  public void addHits(int count) {
    hits += count;
  }

  boolean pins() {
    return pin != null;
  }

  /** Needs the frame's latch, and returns its new state. */
  long pinIfAsked(int frame, long state) {
    return pin == null ? state : pin.hold(frame, state);
  }

  RoomWait roomWait() {
    if (wait == null) {
      wait = new RoomWait();
    }
    return wait;
  }

  void noteWoken(Counters counters) {
    if (wait != null) {
      wait.noteWoken(counters);
    }
  }
}
