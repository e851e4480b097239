package io.pagewell.internal.vhost;

import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.stream.IntStream;

/**
 * One queue's part of the in-flight region: which requests have been overtaken, or may be.
 *
 * <p>Whenever the server stops, each request before some place in the available ring is either in
 * the used ring or marked here. So the next server repeats the marked ones, and finds that place by
 * counting. A hit is answered before the next request is taken, and needs no mark.
 */
final class InflightMarks {
  /** The request that is being answered, plus one, and above it the used index from before. */
  private static final int ANSWERING = 0;

  private static final int STARTED = 4;
  private static final int MARKS = 64;

  private final ByteBuffer bytes;

  InflightMarks(ByteBuffer bytes) {
    this.bytes = bytes.order(ByteOrder.LITTLE_ENDIAN);
  }

  static int sizeBytes(int queueSize) {
    return MARKS + queueSize;
  }

  /** Notes that the queue has run, and returns whether it had before. */
  boolean noteStart() {
    boolean before = bytes.get(STARTED) != 0;
    bytes.put(STARTED, (byte) 1);
    return before;
  }

  /** The first descriptors of the requests that an earlier server left unanswered. */
  int[] recover(SplitRing ring) {
    int answering = bytes.getInt(ANSWERING);
    int head = (char) answering - 1;
    if (head >= 0 && head < ring.size() && answering >>> Character.SIZE != ring.nextUsed()) {
      set(head, false);
    }
    bytes.putInt(ANSWERING, 0);
    return IntStream.range(0, ring.size()).filter(this::isMarked).toArray();
  }

  boolean isMarked(int head) {
    return bytes.get(MARKS + head) != 0;
  }

  void mark(int head) {
    set(head, true);
  }

  /** Puts a marked request in the used ring, in such a way that a crash at any point is safe. */
  void answer(SplitRing ring, int head, int writtenBytes) {
    bytes.putInt(ANSWERING, ring.nextUsed() << Character.SIZE | (head + 1));
    ring.put(head, writtenBytes);
    set(head, false);
    bytes.putInt(ANSWERING, 0);
  }

  /** The fences keep the compiler from moving this past the stores around it. */
  private void set(int head, boolean marked) {
    VarHandle.storeStoreFence();
    bytes.put(MARKS + head, (byte) (marked ? 1 : 0));
    VarHandle.storeStoreFence();
  }
}
