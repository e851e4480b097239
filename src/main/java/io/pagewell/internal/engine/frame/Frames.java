package io.pagewell.internal.engine.frame;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.policy.Policies;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;

/**
 * The frames: 4 KiB of data each, and a header that starts with the {@link FrameState} word and has
 * the key of the frame's page.
 *
 * <p>They lie in chunks, each with its headers in front, so the cache can grow while it is read.
 */
public final class Frames {
  public static final int NONE = -1;

  private static final int HEADER_BYTES = 32;
  private static final int KEY = 8;
  private static final int SYNC_EPOCH = 16;
  private static final int SLOT = 24;
  private static final int STAMP = 28;
  private static final int SPINS_BEFORE_YIELD = 128;

  private static final byte[] ZEROES = new byte[Pages.BYTES];

  private static final int CHUNK_BITS = 16;
  static final int CHUNK_FRAMES = 1 << CHUNK_BITS;

  /** Enough for the largest cache and its spare frames. */
  static final int MAX_CHUNKS = Policies.MAX_CAPACITY_PAGES / CHUNK_FRAMES + 1;

  private static final long DATA_START = (long) CHUNK_FRAMES * HEADER_BYTES;
  private static final int HUGE_PAGES_FROM_FRAMES = 4096;

  /** A chunk is set before the directory's lock lets any thread learn of its frames. */
  private final NativeMemory[] chunks = new NativeMemory[MAX_CHUNKS];

  private volatile int chunkCount;

  public Frames(int count) throws IOException {
    growTo(count);
  }

  public void growTo(int count) throws IOException {
    for (int i = chunkCount; i <= (count - 1) / CHUNK_FRAMES; i++) {
      long bytes = DATA_START + Pages.start(CHUNK_FRAMES);
      chunks[i] = new NativeMemory(bytes, count >= HUGE_PAGES_FROM_FRAMES);
      chunkCount = i + 1;
    }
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

  public long state(int frame) {
    return chunk(frame).getLongVolatile(header(frame));
  }

  // The holder is never blocked, only preempted, and yielding is what lets it run.
  @SuppressWarnings("ThreadPriorityCheck")
  private long unlatchedState(int frame) {
    long state = state(frame);
    for (int spins = 0; FrameState.isLatched(state); spins++) {
      if (spins < SPINS_BEFORE_YIELD) {
        Thread.onSpinWait();
      } else {
        Thread.yield();
      }
      state = state(frame);
    }
    return state;
  }

  /** The frame's state if it holds this page, valid and resident, or else {@code NO_HIT}. */
  public long stateIfHit(int frame, long key) {
    long state = unlatchedState(frame);
    return FrameState.canBeHit(state) && key(frame) == key ? state : FrameState.NO_HIT;
  }

  /** If two frames follow each other, the third in that row, unless their chunk ends first. */
  public static int nextInRun(int first, int second) {
    return second == first + 1 && (second + 1) % CHUNK_FRAMES != 0 ? second + 1 : NONE;
  }

  /** Whether all that was read from the frame since it had this state is whole and its page's. */
  public boolean isUnchangedSince(int frame, long state) {
    // The reads of the data must not move below the second read of the state.
    VarHandle.acquireFence();
    return FrameState.isUnchanged(state, state(frame));
  }

  public boolean tryLatch(int frame, long expectedState) {
    long latched = expectedState | FrameState.LATCHED;
    boolean taken = chunk(frame).compareAndSetLong(header(frame), expectedState, latched);
    // A compare-and-set does not keep later plain writes behind its own write. Without this fence a
    // reader could see new data, and then still the old, unlatched state.
    VarHandle.storeStoreFence();
    return taken;
  }

  /** Takes the latch, and returns the state without it. */
  public long latch(int frame) {
    while (true) {
      long state = unlatchedState(frame);
      if (tryLatch(frame, state)) {
        return state;
      }
    }
  }

  public void unlatch(int frame, long newState) {
    chunk(frame).putLongRelease(header(frame), newState);
  }

  public long key(int frame) {
    return chunk(frame).getLong(header(frame) + KEY);
  }

  /** Gives a free frame its page. Needs the latch, which orders this for readers. */
  public void assign(int frame, long key) {
    chunk(frame).putLong(header(frame) + KEY, key);
    setSyncEpoch(frame, 0);
  }

  /** The epoch in which the data last went to the device, or 0. Under the directory's lock. */
  public long syncEpoch(int frame) {
    return chunk(frame).getLong(header(frame) + SYNC_EPOCH);
  }

  public void setSyncEpoch(int frame, long epoch) {
    chunk(frame).putLong(header(frame) + SYNC_EPOCH, epoch);
  }

  /**
   * The policy's slot of a resident frame, or the free frame after a free one. Under the
   * directory's lock.
   */
  public int slot(int frame) {
    return chunk(frame).getInt(header(frame) + SLOT);
  }

  public void setSlot(int frame, int slot) {
    chunk(frame).putInt(header(frame) + SLOT, slot);
  }

  /** What {@code RecencyStamps} notes of a resident frame. */
  public int stamp(int frame) {
    return chunk(frame).getInt(header(frame) + STAMP);
  }

  public void setStamp(int frame, int stamp) {
    chunk(frame).putInt(header(frame) + STAMP, stamp);
  }

  public void copyOut(int frame, int within, ByteBuffer target, int index, int length) {
    chunk(frame).copyTo(data(frame) + within, target, index, length);
  }

  public void copyOut(int frame, int within, byte[] target, int index, int length) {
    chunk(frame).copyTo(data(frame) + within, target, index, length);
  }

  public void copyIn(int frame, int within, ByteBuffer source, int index, int length) {
    chunk(frame).copyFrom(data(frame) + within, source, index, length);
  }

  public void copyIn(int frame, byte[] source, int length) {
    chunk(frame).copyFrom(data(frame), source, 0, length);
  }

  /** Zeroes the page from this byte on. */
  public void zeroTail(int frame, int within) {
    chunk(frame).copyFrom(data(frame) + within, ZEROES, 0, Pages.BYTES - within);
  }

  /** Copies the data, and all of the header but the state and the slot. */
  public void copyFrame(int from, int to) {
    assign(to, key(from));
    setSyncEpoch(to, syncEpoch(from));
    setStamp(to, stamp(from));
    chunk(from).copyTo(data(from), chunk(to), data(to), Pages.BYTES);
  }

  /** Reads 1, 4 or 8 bytes as a number, in the machine's byte order. */
  public long getNumber(int frame, int within, int length) {
    long offset = data(frame) + within;
    return switch (length) {
      case Long.BYTES -> chunk(frame).getLong(offset);
      case Integer.BYTES -> chunk(frame).getInt(offset);
      default -> chunk(frame).getByte(offset);
    };
  }

  /** The headers stay, since a thread that races with close may still latch a frame. */
  public void discardData(int firstFrame, int endFrame) {
    int end = Math.min(endFrame, chunkCount * CHUNK_FRAMES);
    for (int frame = firstFrame, count; frame < end; frame += count) {
      count = Math.min(end - frame, CHUNK_FRAMES - frame % CHUNK_FRAMES);
      chunk(frame).discard(data(frame), Pages.start(count));
    }
  }
}
