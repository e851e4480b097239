package io.pagewell.internal.engine;

import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;

/**
 * The frames: 4 KiB of data each, and a header that starts with the state word.
 *
 * <p>The state word holds five flags, the number of open views, and a version. All zeroes is a free
 * frame; {@code MAPPED} without {@code VALID} is a frame that one thread is filling.
 */
final class Frames {
  static final int NONE = -1;

  /** Someone is changing the state or the data, or copying the data exactly. */
  static final long LATCHED = 1;

  /** The page table leads here. */
  static final long MAPPED = 1 << 1;

  /** The data is the page's. */
  static final long VALID = 1 << 2;

  /** The policy holds the page. */
  static final long RESIDENT = 1 << 3;

  /** The device may lack the data. */
  static final long DIRTY = 1 << 4;

  static final long ONE_VIEW = 1 << 5;
  static final int MAX_VIEWS = (1 << 11) - 1;
  static final long VIEWS = MAX_VIEWS * ONE_VIEW;
  static final long ONE_VERSION = 1 << 16;
  static final long VERSION = -ONE_VERSION;

  /** Never the state of a frame that can be hit. */
  static final long NO_HIT = 0;

  private static final int HEADER_BYTES = 32;
  private static final int PAGE = 8;
  private static final int SYNC_EPOCH = 16;
  private static final int SLOT = 24;
  private static final int SPINS_BEFORE_YIELD = 128;

  private final NativeMemory headers;
  private final NativeMemory data;

  Frames(int count) throws IOException {
    headers = new NativeMemory((long) count * HEADER_BYTES);
    data = new NativeMemory(Pages.start(count));
  }

  static boolean has(long state, long flags) {
    return (state & flags) != 0;
  }

  static boolean sameVersion(long state, long other) {
    return ((state ^ other) & VERSION) == 0;
  }

  private static long header(int frame) {
    return (long) frame * HEADER_BYTES;
  }

  long state(int frame) {
    return headers.getLongVolatile(header(frame));
  }

  // The holder is never blocked, only preempted, and yielding is what lets it run.
  @SuppressWarnings("ThreadPriorityCheck")
  private long unlatchedState(int frame) {
    long state = state(frame);
    for (int spins = 0; has(state, LATCHED); spins++) {
      if (spins < SPINS_BEFORE_YIELD) {
        Thread.onSpinWait();
      } else {
        Thread.yield();
      }
      state = state(frame);
    }
    return state;
  }

  /** The frame's state if it holds this page, valid and resident, or else {@link #NO_HIT}. */
  long stateIfHit(int frame, long page) {
    long state = unlatchedState(frame);
    return (state & (VALID | RESIDENT)) == (VALID | RESIDENT) && page(frame) == page
        ? state
        : NO_HIT;
  }

  /** Whether all that was read from the frame since it had this state is whole and its page's. */
  boolean isUnchangedSince(int frame, long state) {
    VarHandle.acquireFence();
    return (state(frame) & (VERSION | LATCHED)) == (state & VERSION);
  }

  boolean tryLatch(int frame, long expectedState) {
    return headers.compareAndSetLong(header(frame), expectedState, expectedState | LATCHED);
  }

  /** Takes the latch, and returns the state without it. */
  long latch(int frame) {
    while (true) {
      long state = unlatchedState(frame);
      if (tryLatch(frame, state)) {
        return state;
      }
    }
  }

  void unlatch(int frame, long newState) {
    headers.putLongRelease(header(frame), newState);
  }

  long page(int frame) {
    return headers.getLong(header(frame) + PAGE);
  }

  /** Gives a free frame its page. */
  void assign(int frame, long page) {
    headers.putLong(header(frame) + PAGE, page);
    setSyncEpoch(frame, 0);
  }

  /** The epoch in which the data last went to the device, or 0. Under the directory's lock. */
  long syncEpoch(int frame) {
    return headers.getLong(header(frame) + SYNC_EPOCH);
  }

  void setSyncEpoch(int frame, long epoch) {
    headers.putLong(header(frame) + SYNC_EPOCH, epoch);
  }

  /** The policy's slot of a resident frame. Under the directory's lock. */
  int slot(int frame) {
    return headers.getInt(header(frame) + SLOT);
  }

  void setSlot(int frame, int slot) {
    headers.putInt(header(frame) + SLOT, slot);
  }

  void copyOut(int frame, int within, ByteBuffer target, int index, int length) {
    data.copyTo(Pages.start(frame) + within, target, index, length);
  }

  void copyOut(int frame, int within, byte[] target, int index, int length) {
    data.copyTo(Pages.start(frame) + within, target, index, length);
  }

  void copyIn(int frame, int within, ByteBuffer source, int index, int length) {
    data.copyFrom(Pages.start(frame) + within, source, index, length);
  }

  void copyIn(int frame, byte[] source, int length) {
    data.copyFrom(Pages.start(frame), source, 0, length);
  }

  void copyFrame(int from, int to) {
    data.copy(Pages.start(from), Pages.start(to), Pages.BYTES);
  }

  /** Reads 1, 4 or 8 bytes as a number, in the machine's byte order. */
  long getNumber(int frame, int within, int length) {
    long offset = Pages.start(frame) + within;
    return switch (length) {
      case Long.BYTES -> data.getLong(offset);
      case Integer.BYTES -> data.getInt(offset);
      default -> data.getByte(offset);
    };
  }

  /** The headers stay, since a thread that races with close may still latch a frame. */
  void discardData() {
    data.discard();
  }
}
