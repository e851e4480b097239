package io.pagewell.internal.vhost;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.concurrent.atomic.AtomicLong;

/**
 * What the next server must know if this one ends under a running guest. It lies in memory that the
 * monitor keeps and hands to each server in turn. docs/vhost-user.md describes the format.
 */
final class InflightRegion {
  /** "PWVHOST" and the format's version. */
  private static final long MAGIC = 0x01_54534f48565750L;

  private static final int QUEUES = 8;
  private static final int QUEUE_SIZE = 12;
  private static final int SERVER = 16;
  private static final int UNFLUSHED = 24;
  private static final int TOLD_SIZE = 32;
  private static final int WRITE_CACHE = 40;
  private static final int LOST = 41;
  private static final int HEADER_BYTES = 64;

  /** QEMU names the size that it offers, but lets a guest choose any up to this. */
  private static final int LEAST_QUEUE_SIZE = 1024;

  // The word at UNFLUSHED is one of these, or else the ticket of a flush that covers every change.
  private static final long NOTHING = 0;
  private static final long CHANGES = 1;
  private static final AtomicLong LAST_TICKET = new AtomicLong(CHANGES);

  private static final VarHandle LONG =
      MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private final ByteBuffer bytes;
  private final int queues;
  private final int queueSize;

  /**
   * Opens a region, and sets it up for this many queues of this size if it is blank.
   *
   * @param bytes direct and little-endian
   */
  InflightRegion(ByteBuffer bytes, int newQueues, int newQueueSize) throws Refusal {
    this.bytes = bytes;
    if (bytes.limit() < HEADER_BYTES || bytes.alignmentOffset(0, Long.BYTES) != 0) {
      throw new Refusal("the in-flight region is too small, or misaligned");
    }
    long magic = bytes.getLong(0);
    if (magic != 0 && magic != MAGIC) {
      throw new Refusal(
          "the guest was started with another back end or a newer Pagewell; restart the guest");
    }
    queues = magic == 0 ? newQueues : bytes.getInt(QUEUES);
    queueSize = roomFor(magic == 0 ? newQueueSize : bytes.getInt(QUEUE_SIZE));
    if (bytes.limit() < sizeBytes(queues, queueSize)) {
      throw new Refusal("the in-flight region is too small for its queues");
    }
    bytes.putInt(QUEUES, queues).putInt(QUEUE_SIZE, queueSize);
    LONG.setRelease(bytes, 0, MAGIC);
  }

  /** One that nobody keeps, for a monitor that shares none. It has no queues. */
  static InflightRegion unshared() throws Refusal {
    ByteBuffer bytes = ByteBuffer.allocateDirect(2 * HEADER_BYTES).alignedSlice(Long.BYTES);
    return new InflightRegion(bytes.order(ByteOrder.LITTLE_ENDIAN), 0, 0);
  }

  static int sizeBytes(int queues, int queueSize) throws Refusal {
    if (queues < 0 || queues > Limits.QUEUES || queueSize > Limits.QUEUE_SIZE) {
      throw new Refusal("the in-flight region is for too many queues, or too large ones");
    }
    return HEADER_BYTES + queues * InflightMarks.sizeBytes(roomFor(queueSize));
  }

  private static int roomFor(int queueSize) {
    return Math.max(LEAST_QUEUE_SIZE, queueSize);
  }

  boolean isShared() {
    return queues > 0;
  }

  InflightMarks marksOf(int queue, int size) throws Refusal {
    if (!isShared()) {
      return new InflightMarks(ByteBuffer.allocate(InflightMarks.sizeBytes(size)));
    } else if (queue >= queues || size > queueSize) {
      throw new Refusal("queue " + queue + " does not fit the in-flight region");
    }
    int length = InflightMarks.sizeBytes(queueSize);
    return new InflightMarks(bytes.slice(HEADER_BYTES + queue * length, length));
  }

  /**
   * Notes that a server is using the region. If another left changes unflushed, it has crashed or
   * could not store them, and they count as lost from now on.
   *
   * @return whether any server has used it before
   */
  boolean takeOver(long serverId) {
    long previous = bytes.getLong(SERVER);
    if (previous != serverId && hasUnflushedChanges()) {
      markLost();
    }
    LONG.setRelease(bytes, SERVER, serverId);
    return previous != 0;
  }

  boolean isLost() {
    return bytes.get(LOST) != 0;
  }

  void markLost() {
    bytes.put(LOST, (byte) 1);
  }

  /** To be called once the cache has a change that is not durable, and before the guest is told. */
  void noteChange() {
    // First the change, then the word. A flush does the reverse, so it has the change or is undone.
    VarHandle.fullFence();
    if ((long) LONG.getVolatile(bytes, UNFLUSHED) != CHANGES) {
      LONG.setVolatile(bytes, UNFLUSHED, CHANGES);
    }
  }

  boolean hasUnflushedChanges() {
    return (long) LONG.getVolatile(bytes, UNFLUSHED) != NOTHING;
  }

  /** To be called before a flush starts. Flushes with no change between them share a ticket. */
  long beginFlush() {
    long ticket = LAST_TICKET.incrementAndGet();
    long found = (long) LONG.compareAndExchange(bytes, UNFLUSHED, CHANGES, ticket);
    return found == CHANGES ? ticket : found;
  }

  /** To be called once that flush has succeeded. It does nothing if a change has come since. */
  void endFlush(long ticket) {
    LONG.compareAndSet(bytes, UNFLUSHED, ticket, NOTHING);
  }

  /** What the monitor knows of the disk, and will not ask again after it reconnects. */
  void remember(long toldSizeBytes, WriteCache writeCache) {
    bytes.putLong(TOLD_SIZE, toldSizeBytes).put(WRITE_CACHE, writeCache.code);
  }

  long toldSizeBytes() {
    return bytes.getLong(TOLD_SIZE);
  }

  WriteCache writeCache() {
    return WriteCache.of(bytes.get(WRITE_CACHE));
  }
}
