package io.pagewell.internal.engine.directory;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLongArray;

/**
 * Hits on their way to the policy: rings with many producers and one consumer.
 *
 * <p>All threads share one ring until two of them collide on it. So callers that take turns, such
 * as a server's threads under one client at depth 1, keep their exact order. After a collision,
 * threads spread over all the rings.
 */
final class HitBuffer {
  static final int RING_ENTRIES = 256;

  // A ring is one array. Its two counters lie on cache lines of their own.
  private static final int TAIL = 8;
  private static final int HEAD = 24;
  private static final int ENTRIES = 40;
  private static final long EMPTY = 0;

  private final AtomicLongArray[] rings;
  private volatile boolean contended;

  HitBuffer() {
    int wanted = Math.min(64, 4 * Runtime.getRuntime().availableProcessors());
    rings = new AtomicLongArray[Integer.highestOneBit(2 * wanted - 1)];
    Arrays.setAll(rings, i -> new AtomicLongArray(ENTRIES + RING_ENTRIES));
  }

  boolean isContended() {
    return contended;
  }

  /**
   * Adds an entry, which must not be 0.
   *
   * @return how many entries the ring held before; {@link #RING_ENTRIES} means it had no room
   */
  int offer(long entry) {
    while (true) {
      AtomicLongArray ring = ownRing();
      long tail = ring.get(TAIL);
      int held = (int) (tail - ring.get(HEAD));
      if (held >= RING_ENTRIES) {
        return RING_ENTRIES;
      }
      if (ring.compareAndSet(TAIL, tail, tail + 1)) {
        ring.setRelease(indexOf(tail), entry);
        return held;
      }
      if (!contended) {
        contended = true;
      }
    }
  }

  private AtomicLongArray ownRing() {
    return rings[contended ? (int) Thread.currentThread().getId() & (rings.length - 1) : 0];
  }

  /** How many rings can hold entries. */
  int ringsInUse() {
    return contended ? rings.length : 1;
  }

  /** Moves a ring's entries, oldest first, into a batch, and returns their number. */
  int drain(int ringIndex, long[] batch) {
    return drain(rings[ringIndex], batch);
  }

  /** As {@link #drain}, for the calling thread's ring, whose cache lines it owns already. */
  int drainOwn(long[] batch) {
    return drain(ownRing(), batch);
  }

  private static int drain(AtomicLongArray ring, long[] batch) {
    long head = ring.get(HEAD);
    int count = 0;
    // An empty place is the end, or one whose producer has yet to fill it.
    for (long entry; count < RING_ENTRIES && (entry = ring.get(indexOf(head + count))) != EMPTY; ) {
      ring.setPlain(indexOf(head + count), EMPTY);
      batch[count++] = entry;
    }
    if (count > 0) {
      ring.setRelease(HEAD, head + count);
    }
    return count;
  }

  private static int indexOf(long position) {
    return ENTRIES + ((int) position & (RING_ENTRIES - 1));
  }
}
