package io.pagewell.internal.trace.record;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import org.jspecify.annotations.Nullable;

/**
 * A bounded queue of events from any number of threads to one.
 *
 * <p>A producer claims a slot by advancing {@code tail}, fills it, and publishes it by writing its
 * first word last. The consumer clears that word before it moves {@code head} past the slot. The
 * sign bit of {@code tail} seals the ring, so no claim can succeed after {@link #seal}.
 *
 * <p>Two happens-before edges make the plain accesses safe. The release of the first word and its
 * acquire in {@link #poll} order the producer's writes before the consumer's reads. The release of
 * {@code head} and its read in {@link #offer} order those reads, and the clearing, before the
 * writes of the slot's next producer.
 */
final class EventRing {
  private static final int WORDS = 6;
  static final int EVENT_BYTES = WORDS * Long.BYTES;
  private static final long SEALED = Long.MIN_VALUE;
  private static final Operation[] OPERATIONS = Operation.values();

  private final int capacity;
  private final AtomicLongArray words;
  private final AtomicLong tail = new AtomicLong();
  private final AtomicLong head = new AtomicLong();

  /** The capacity is a power of two. */
  EventRing(int capacity) {
    this.capacity = capacity;
    this.words = new AtomicLongArray(capacity * WORDS);
  }

  /** Returns false if the ring is full or sealed. */
  @SuppressWarnings("EnumOrdinal") // It never leaves this process.
  boolean offer(
      int volume,
      Operation operation,
      int flags,
      long offsetBytes,
      long lengthBytes,
      long pagesHit,
      long timeNanos,
      long latencyNanos) {
    long claim;
    do {
      claim = tail.get();
      if (claim < 0 || claim - head.get() >= capacity) {
        return false;
      }
    } while (!tail.compareAndSet(claim, claim + 1));
    int at = firstWord(claim);
    words.setPlain(at + 1, offsetBytes);
    words.setPlain(at + 2, lengthBytes);
    words.setPlain(at + 3, pagesHit);
    words.setPlain(at + 4, timeNanos);
    words.setPlain(at + 5, latencyNanos);
    words.setRelease(at, (long) volume << 32 | flags << 8 | (operation.ordinal() + 1));
    return true;
  }

  /** The oldest event, or null if there is none or its producer is still writing it. */
  @Nullable TraceEvent poll() {
    long position = head.getPlain();
    int at = firstWord(position);
    long first = words.getAcquire(at);
    if (first == 0) {
      return null;
    }
    int volume = (int) (first >>> 32);
    int flags = (int) first >>> 8;
    Operation operation = OPERATIONS[((int) first & 0xff) - 1];
    // A refused request may have had any range at all.
    long offsetBytes = Math.max(0, words.getPlain(at + 1));
    long lengthBytes = Math.max(0, Math.min(words.getPlain(at + 2), Long.MAX_VALUE - offsetBytes));
    TraceEvent event =
        TraceEvent.of(operation, volume, offsetBytes, lengthBytes, words.getPlain(at + 4))
            .withOutcome(Math.max(0, words.getPlain(at + 3)), Math.max(0, words.getPlain(at + 5)))
            .withDurable((flags & Recorder.DURABLE) != 0)
            .withFailed((flags & Recorder.FAILED) != 0)
            .withKeepAllocated((flags & Recorder.KEEP_ALLOCATED) != 0);
    words.setPlain(at, 0);
    head.setRelease(position + 1);
    return event;
  }

  void seal() {
    tail.updateAndGet(claims -> claims | SEALED);
  }

  /** Whether the ring is sealed and every event has been polled. */
  boolean isFinished() {
    return tail.get() == (head.get() | SEALED);
  }

  long acceptedEvents() {
    return tail.get() & ~SEALED;
  }

  private int firstWord(long position) {
    return (int) (position & (capacity - 1)) * WORDS;
  }
}
