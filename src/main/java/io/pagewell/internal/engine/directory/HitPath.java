package io.pagewell.internal.engine.directory;

import static io.pagewell.internal.engine.frame.FrameState.NO_HIT;
import static io.pagewell.internal.engine.frame.Frames.NONE;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.frame.FrameState;
import io.pagewell.internal.engine.frame.Frames;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;

/**
 * Serves part or all of one resident page of a volume, with no lock and no allocation. A method
 * that returns false has counted nothing and changed no page, and the caller goes on as for a miss.
 */
public final class HitPath {
  /** A reader that a writer disturbs this often takes the latch instead, as a miss does. */
  private static final int READ_ATTEMPTS = 4;

  private static final int PREPARED_PAGES = 16;

  private final VolumePages volume;
  private final FrameLife life;
  private final Frames frames;
  private final HitLog log;
  private final long firstKey;
  private final boolean latchesReads;

  HitPath(VolumePages volume, FrameLife life, HitLog log) {
    this(volume, life, log, false);
  }

  private HitPath(VolumePages volume, FrameLife life, HitLog log, boolean latchesReads) {
    this.latchesReads = latchesReads;
    this.volume = volume;
    this.life = life;
    this.log = log;
    frames = life.frames;
    firstKey = volume.keyOf(0);
  }

  /**
   * The same for buffers that an untrusted party can watch, such as a guest's memory. A plain read
   * may copy another volume's page before it notices that the frame has changed hands, so these
   * reads hold the latch.
   */
  public HitPath forSharedBuffers() {
    return new HitPath(volume, life, log, true);
  }

  public boolean read(long offsetBytes, ByteBuffer target, int index, int length) {
    if (latchesReads) {
      return readUnderLatch(offsetBytes, target, index, length);
    }
    long key = firstKey + Pages.containing(offsetBytes);
    for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      int frame = life.table.find(key);
      long state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, key);
      if (state == NO_HIT) {
        return false;
      }
      frames.copyOut(frame, Pages.within(offsetBytes), target, index, length);
      if (endRead(frame, key, state, offsetBytes + length)) {
        return true;
      }
    }
    return false;
  }

  /**
   * As {@link #read}, for a range that nobody has checked. It must lie in one page to be served.
   */
  public boolean readUnchecked(long offsetBytes, ByteBuffer target, int length) {
    long endBytes = offsetBytes + length;
    return (offsetBytes | endBytes) >= 0
        && length > 0
        && length <= Pages.BYTES - Pages.within(offsetBytes)
        && volume.serves(endBytes)
        && !target.isReadOnly()
        && read(offsetBytes, target, target.position(), length);
  }

  private boolean readUnderLatch(long offsetBytes, ByteBuffer target, int index, int length) {
    long key = firstKey + Pages.containing(offsetBytes);
    int frame = life.table.find(key);
    long state;
    do {
      state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, key);
      if (state == NO_HIT) {
        return false;
      }
    } while (!frames.tryLatch(frame, state));
    try {
      // After a shrink, the frame's tail may be what its last page left there.
      if (!volume.serves(offsetBytes + length)) {
        return false;
      }
      frames.copyOut(frame, Pages.within(offsetBytes), target, index, length);
      // A close takes no latch and wipes the data, so it is checked after the copy too.
      VarHandle.acquireFence();
      if (!volume.serves(offsetBytes + length)) {
        return false;
      }
    } finally {
      frames.unlatch(frame, state);
    }
    log.record(volume, frame, key, false);
    return true;
  }

  public boolean serve(boolean write, long offsetBytes, ByteBuffer data, int index, int length) {
    return write ? write(offsetBytes, data, index, length) : read(offsetBytes, data, index, length);
  }

  /** Serves a request's pages up to the first that is no hit, and returns the bytes served. */
  public int serveHits(boolean write, long offsetBytes, ByteBuffer data, int index, int length) {
    long endBytes = offsetBytes + length;
    int done = 0;
    long firstPage = Pages.containing(offsetBytes);
    for (int frame = NONE, guess = NONE; done < length; ) {
      long at = offsetBytes + done;
      int part = Pages.firstPart(at, endBytes);
      int lastFrame = frame;
      frame = findNext(guess, Pages.containing(at), firstPage, Pages.startingFrom(endBytes));
      if (frame == NONE) {
        break;
      }
      guess = Frames.nextInRun(lastFrame, frame);
      boolean served = !write && !latchesReads && tryReadFrom(frame, at, data, index + done, part);
      if (!served && !serve(write, at, data, index + done, part)) {
        break;
      }
      done += part;
    }
    return done;
  }

  /** Tries once, in a frame that the caller has found already. */
  private boolean tryReadFrom(
      int frame, long offsetBytes, ByteBuffer target, int index, int length) {
    long key = firstKey + Pages.containing(offsetBytes);
    long state = frames.stateIfHit(frame, key);
    if (state == NO_HIT) {
      return false;
    }
    frames.copyOut(frame, Pages.within(offsetBytes), target, index, length);
    return endRead(frame, key, state, offsetBytes + length);
  }

  /** As that, for what is left of a request. A prefetch has no hits. */
  public void serveHits(MissCursor cursor) {
    ByteBuffer data = cursor.data();
    if (data != null && cursor.access().isDemand()) {
      int length = (int) (cursor.endBytes() - cursor.offsetBytes());
      boolean write = cursor.access().writes();
      cursor.skipHits(serveHits(write, cursor.offsetBytes(), data, cursor.index(), length));
    }
  }

  /**
   * Finds each page of a request in turn. Pages that were loaded together mostly lie together, so a
   * guess often saves the look-up. Otherwise it now and then looks up the next ones too, so that
   * the waits for memory overlap.
   */
  private int findNext(int guess, long page, long firstPage, long endPage) {
    long key = firstKey + page;
    if (guess != NONE && frames.stateIfHit(guess, key) != NO_HIT) {
      return guess;
    }
    if ((page - firstPage) % PREPARED_PAGES == 1 && endPage - page > 1) {
      life.table.prefetch(key, key + Math.min(endPage - page, PREPARED_PAGES));
    }
    return life.table.find(key);
  }

  /** Tries once, since the way of a miss serves a resident page too. */
  public boolean readPage(long page, byte[] target, int length) {
    long key = firstKey + page;
    int frame = life.table.find(key);
    long state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, key);
    if (state == NO_HIT) {
      return false;
    }
    frames.copyOut(frame, 0, target, 0, length);
    return endRead(frame, key, state, Pages.start(page) + length);
  }

  private boolean endRead(int frame, long key, long state, long endBytes) {
    // A close and a shrink leave the version as it is, so they are checked after the copy too. They
    // come first, since growth raises the version before it serves the tail of a page again.
    VarHandle.acquireFence();
    if (!volume.serves(endBytes) || !frames.isUnchangedSince(frame, state)) {
      return false;
    }
    log.record(volume, frame, key, false);
    return true;
  }

  public boolean write(long offsetBytes, ByteBuffer source, int index, int length) {
    long key = firstKey + Pages.containing(offsetBytes);
    int frame = life.table.find(key);
    long written = frame == NONE ? NO_HIT : beginWrite(frame, key, offsetBytes + length);
    if (written == NO_HIT) {
      return false;
    }
    try {
      frames.copyIn(frame, Pages.within(offsetBytes), source, index, length);
    } finally {
      frames.unlatch(frame, written);
    }
    log.record(volume, frame, key, true);
    return true;
  }

  public boolean writePage(long page, byte[] source, int length) {
    long key = firstKey + page;
    int frame = life.table.find(key);
    long written = frame == NONE ? NO_HIT : beginWrite(frame, key, Pages.start(page) + length);
    if (written == NO_HIT) {
      return false;
    }
    try {
      frames.copyIn(frame, source, length);
    } finally {
      frames.unlatch(frame, written);
    }
    log.record(volume, frame, key, true);
    return true;
  }

  /** Latches the frame and returns the state that it is to have after the write, or NO_HIT. */
  private long beginWrite(int frame, long key, long endBytes) {
    long state;
    do {
      state = frames.stateIfHit(frame, key);
      if (state == NO_HIT
          || FrameState.isViewed(state)
          || (!FrameState.isDirty(state) && !volume.quotas.hasDirtyRoomWithoutLock(1))) {
        return NO_HIT;
      }
    } while (!frames.tryLatch(frame, state));
    // Dirty first, closed second; close does the reverse. So either it flushes this, or we see it.
    long written = life.noteWrite(volume, frame, state);
    if (!volume.serves(endBytes)) {
      life.cancelWrite(volume, state);
      frames.unlatch(frame, state);
      return NO_HIT;
    }
    return written;
  }

  /** Whether every page of the range could be served here just now. */
  public boolean covers(long firstPage, long endPage, boolean write) {
    long turnDirty = 0;
    int frame = NONE;
    int guess = NONE;
    for (long page = firstPage; page < endPage; page++) {
      int lastFrame = frame;
      frame = findNext(guess, page, firstPage, endPage);
      guess = Frames.nextInRun(lastFrame, frame);
      long state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, firstKey + page);
      if (state == NO_HIT || (write && FrameState.isViewed(state))) {
        return false;
      }
      turnDirty += write && !FrameState.isDirty(state) ? 1 : 0;
    }
    return turnDirty == 0 || volume.quotas.hasDirtyRoomWithoutLock(turnDirty);
  }

  /** Has the pin hold the page's frame. */
  public boolean pin(long page, Pin pin) {
    long key = firstKey + page;
    int frame = life.table.find(key);
    long state = frame == NONE ? NO_HIT : frames.stateIfHit(frame, key);
    if (state == NO_HIT || !frames.tryLatch(frame, state)) {
      return false;
    }
    frames.unlatch(frame, pin.hold(frame, state));
    log.record(volume, frame, key, false);
    return true;
  }
}
