package io.pagewell.internal.engine;

import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.policy.Policies;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;

/**
 * The frames: 4 KiB of data each, and a header that starts with the state word.
 *
 * <p>The state word holds six flags, the number of open views, and a version. All zeroes is a free
 * frame; {@code MAPPED} without {@code VALID} is a frame that one thread is filling.
 *
 * <p>They lie in chunks, each with its headers in front, so the cache can grow while it is read.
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

  /** The page was read ahead, and nobody has asked for it yet. */
  static final long AHEAD = 1 << 5;

  static final long ONE_VIEW = 1 << 6;
  static final int MAX_VIEWS = (1 << 11) - 1;
  static final long VIEWS = MAX_VIEWS * ONE_VIEW;
  static final long ONE_VERSION = 1 << 17;
  static final long VERSION = -ONE_VERSION;

  /** Never the state of a frame that can be hit. */
  static final long NO_HIT = 0;

  private static final int HEADER_BYTES = 32;
  private static final int PAGE = 8;
  private static final int SYNC_EPOCH = 16;
  private static final int SLOT = 24;
  private static final int STAMP = 28;
  private static final int SPINS_BEFORE_YIELD = 128;

  private static final int CHUNK_BITS = 16;
  static final int CHUNK_FRAMES = 1 << CHUNK_BITS;

  /** Enough for the largest cache and its spare frames. */
  static final int MAX_CHUNKS = Policies.MAX_CAPACITY_PAGES / CHUNK_FRAMES + 1;

  private static final long DATA_START = (long) CHUNK_FRAMES * HEADER_BYTES;
  private static final int HUGE_PAGES_FROM_FRAMES = 4096;

  /** A chunk is set under the directory's lock before any thread can learn of its frames. */
  private final NativeMemory[] chunks = new NativeMemory[MAX_CHUNKS];

  private volatile int chunkCount;

  Frames(int count) throws IOException {
    growTo(count);
  }

  void growTo(int count) throws IOException {
    for (int i = chunkCount; i <= (count - 1) / CHUNK_FRAMES; i++) {
      long bytes = DATA_START + Pages.start(CHUNK_FRAMES);
      chunks[i] = new NativeMemory(bytes, count >= HUGE_PAGES_FROM_FRAMES);
      chunkCount = i + 1;
    }
  }

  static boolean isLoading(long state) {
    return (state & (MAPPED | VALID)) == MAPPED;
  }

  boolean isFree(int frame) {
    return !has(state(frame), MAPPED | VIEWS);
  }

  static boolean has(long state, long flags) {
    return (state & flags) != 0;
  }

  static boolean sameVersion(long state, long other) {
    return ((state ^ other) & VERSION) == 0;
  }

  private NativeMemory chunk(int frame) {
    return chunks[frame >>> CHUNK_BITS];
  }

  private static long header(int frame) {
    return (long) (frame & (CHUNK_FRAMES - 1)) * HEADER_BYTES;
  }

  private static long data(int frame) {
    return DATA_START + Pages.start(frame & (CHUNK_FRAMES - 1));
  }

  long state(int frame) {
    return chunk(frame).getLongVolatile(header(frame));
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

  /** As {@link #stateIfHit}, but a frame that is latched is no hit. */
  long stateIfHitNow(int frame, long page) {
    NativeMemory chunk = chunk(frame);
    long state = chunk.getLongVolatile(header(frame));
    return (state & (VALID | RESIDENT | LATCHED)) == (VALID | RESIDENT)
            && chunk.getLong(header(frame) + PAGE) == page
        ? state
        : NO_HIT;
  }

  /** Whether all that was read from the frame since it had this state is whole and its page's. */
  boolean isUnchangedSince(int frame, long state) {
    VarHandle.acquireFence();
    return (state(frame) & (VERSION | LATCHED)) == (state & VERSION);
  }

  boolean tryLatch(int frame, long expectedState) {
    return chunk(frame).compareAndSetLong(header(frame), expectedState, expectedState | LATCHED);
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
    chunk(frame).putLongRelease(header(frame), newState);
  }

  long page(int frame) {
    return chunk(frame).getLong(header(frame) + PAGE);
  }

  /** Gives a free frame its page. */
  void assign(int frame, long page) {
    chunk(frame).putLong(header(frame) + PAGE, page);
    setSyncEpoch(frame, 0);
  }

  /** The epoch in which the data last went to the device, or 0. Under the directory's lock. */
  long syncEpoch(int frame) {
    return chunk(frame).getLong(header(frame) + SYNC_EPOCH);
  }

  void setSyncEpoch(int frame, long epoch) {
    chunk(frame).putLong(header(frame) + SYNC_EPOCH, epoch);
  }

  /** The policy's slot of a resident frame. Under the directory's lock. */
  int slot(int frame) {
    return chunk(frame).getInt(header(frame) + SLOT);
  }

  void setSlot(int frame, int slot) {
    chunk(frame).putInt(header(frame) + SLOT, slot);
  }

  /** What {@link Usage} notes of a resident frame. */
  int stamp(int frame) {
    return chunk(frame).getInt(header(frame) + STAMP);
  }

  void setStamp(int frame, int stamp) {
    chunk(frame).putInt(header(frame) + STAMP, stamp);
  }

  void copyOut(int frame, int within, ByteBuffer target, int index, int length) {
    chunk(frame).copyTo(data(frame) + within, target, index, length);
  }

  void copyOut(int frame, int within, byte[] target, int index, int length) {
    chunk(frame).copyTo(data(frame) + within, target, index, length);
  }

  void copyIn(int frame, int within, ByteBuffer source, int index, int length) {
    chunk(frame).copyFrom(data(frame) + within, source, index, length);
  }

  void copyIn(int frame, byte[] source, int length) {
    chunk(frame).copyFrom(data(frame), source, 0, length);
  }

  /** Copies the data, and all of the header but the state and the slot. */
  void copyFrame(int from, int to) {
    assign(to, page(from));
    setSyncEpoch(to, syncEpoch(from));
    setStamp(to, stamp(from));
    chunk(from).copyTo(data(from), chunk(to), data(to), Pages.BYTES);
  }

  /** Reads 1, 4 or 8 bytes as a number, in the machine's byte order. */
  long getNumber(int frame, int within, int length) {
    long offset = data(frame) + within;
    return switch (length) {
      case Long.BYTES -> chunk(frame).getLong(offset);
      case Integer.BYTES -> chunk(frame).getInt(offset);
      default -> chunk(frame).getByte(offset);
    };
  }

  /** The headers stay, since a thread that races with close may still latch a frame. */
  void discardData(int firstFrame, int endFrame) {
    int end = Math.min(endFrame, chunkCount * CHUNK_FRAMES);
    for (int frame = firstFrame, count; frame < end; frame += count) {
      count = Math.min(end - frame, CHUNK_FRAMES - frame % CHUNK_FRAMES);
      chunk(frame).discard(data(frame), Pages.start(count));
    }
  }
}
