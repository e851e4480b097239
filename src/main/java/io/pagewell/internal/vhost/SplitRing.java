package io.pagewell.internal.vhost;

import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;

/**
 * The device's side of a split virtqueue: it takes heads from the available ring, puts them in the
 * used ring, and decides who must be notified. Indexes run freely and wrap at 65,536.
 */
final class SplitRing {
  static final int NONE = -1;

  // Each ring has its flags, its index, its entries, and then the other side's event index.
  private static final int FLAGS = 0;
  private static final int INDEX = 2;
  private static final int ENTRIES = 4;
  private static final int AVAILABLE_ENTRY_BYTES = 2;
  private static final int USED_ENTRY_BYTES = 8;
  private static final int DO_NOT_NOTIFY = 1;

  private final int size;
  private final ByteBuffer available;
  private final ByteBuffer used;
  private final boolean eventIndex;
  private char nextAvailable;
  private char nextUsed;

  /**
   * The guest's index as last read. Reading it for each request would fight over its cache line.
   */
  private char knownAvailable;

  private int usedSinceLastDecision;

  SplitRing(int size, ByteBuffer available, ByteBuffer used, boolean eventIndex) {
    this.size = size;
    this.available = available;
    this.used = used;
    this.eventIndex = eventIndex;
    nextUsed = getAcquire(used, INDEX);
  }

  static int availableBytes(int size) {
    return ENTRIES + size * AVAILABLE_ENTRY_BYTES + Character.BYTES;
  }

  static int usedBytes(int size) {
    return ENTRIES + size * USED_ENTRY_BYTES + Character.BYTES;
  }

  int size() {
    return size;
  }

  int nextAvailable() {
    return nextAvailable;
  }

  void startAt(int index) {
    nextAvailable = (char) index;
    knownAvailable = nextAvailable;
  }

  int nextUsed() {
    return nextUsed;
  }

  /** The first descriptor of the next request, or {@link #NONE}. */
  int take() throws Refusal {
    if (nextAvailable == knownAvailable) {
      knownAvailable = getAcquire(available, INDEX);
      if (nextAvailable == knownAvailable) {
        return NONE;
      } else if ((char) (knownAvailable - nextAvailable) > size) {
        throw new Refusal("the guest offers more requests than the queue holds");
      }
    }
    return available.getChar(ENTRIES + (nextAvailable++ & (size - 1)) * AVAILABLE_ENTRY_BYTES);
  }

  /** Gives a request back. The guest may see that at once. */
  void put(int head, int writtenBytes) {
    int at = ENTRIES + (nextUsed++ & (size - 1)) * USED_ENTRY_BYTES;
    used.putInt(at, head).putInt(at + Integer.BYTES, writtenBytes);
    setRelease(used, INDEX, nextUsed);
    usedSinceLastDecision++;
  }

  /** Whether the guest wants an interrupt for what was put since the last call. */
  boolean wantsInterrupt() {
    int count = usedSinceLastDecision;
    if (count == 0) {
      return false;
    }
    usedSinceLastDecision = 0;
    // First our index, then the guest's wish. The guest does the reverse, so one sees the other.
    VarHandle.fullFence();
    if (!eventIndex) {
      return (getAcquire(available, FLAGS) & DO_NOT_NOTIFY) == 0;
    }
    char event = getAcquire(available, availableBytes(size) - Character.BYTES);
    return (char) (nextUsed - event - 1) < count;
  }

  /** Spares the guest its kicks. With an event index, it is enough that ours falls behind. */
  void refuseKicks() {
    if (!eventIndex) {
      setRelease(used, FLAGS, (char) DO_NOT_NOTIFY);
    }
  }

  /** Returns false if a request has come already, for which there may be no kick. */
  boolean askForKick() {
    if (eventIndex) {
      setRelease(used, usedBytes(size) - Character.BYTES, nextAvailable);
    } else {
      setRelease(used, FLAGS, (char) 0);
    }
    VarHandle.fullFence();
    return getAcquire(available, INDEX) == nextAvailable;
  }

  // These are plain accesses beside fences. If the monitor takes the memory away, the JVM turns the
  // fault of a plain access into an error, but it aborts on that of a volatile one of 16 bits.

  private static char getAcquire(ByteBuffer ring, int index) {
    char value = ring.getChar(index);
    VarHandle.acquireFence();
    return value;
  }

  private static void setRelease(ByteBuffer ring, int index, char value) {
    VarHandle.releaseFence();
    ring.putChar(index, value);
  }
}
