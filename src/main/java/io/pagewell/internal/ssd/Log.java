package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * The end of the log at which records are added. They gather in a buffer, from which {@link
 * LogWriter} takes them in order. Pages join the last record for as long as that is still open.
 *
 * <p>Positions keep the order tail ≤ synced ≤ written ≤ head.
 */
final class Log {
  /** What one more page can take: a pad at a segment's end, a header, and itself. */
  static final int STEP_BLOCKS = 3;

  private static final int MAX_RECORD_PAGES = Pages.MAX_RUN;

  /** Copies wait for this many, so that they share a header and a transfer. */
  private static final int LAZY_BLOCKS = 64;

  private static final long NONE = -1;

  private final Superblock owner;
  private final Geometry geometry;
  private final Slots slots;

  /** It holds whole segments, so that a stretch of one segment never wraps around in it. */
  private final ByteBuffer buffer;

  private final int bufferBlocks;
  private long openRecord = NONE;
  private long head;
  private long written;
  private long synced;
  private long writeWanted;
  private long syncWanted;

  /** The log goes on at the start of the superblock's session. */
  Log(Superblock owner, Slots slots, Host host) throws IOException {
    this.owner = owner;
    this.slots = slots;
    geometry = owner.geometry;
    int segments = Geometry.MAX_SEGMENT_BLOCKS / geometry.segmentSlots();
    bufferBlocks =
        geometry.segmentSlots() * Math.max(1, Math.min(segments, geometry.segments() / 4));
    buffer = host.allocate(bufferBlocks);
    head = owner.sessionStart;
    written = head;
    synced = head;
  }

  long head() {
    return head;
  }

  long written() {
    return written;
  }

  long synced() {
    return synced;
  }

  boolean hasBufferRoom() {
    return head - written <= bufferBlocks - STEP_BLOCKS;
  }

  /** Adds a block of the source as this page, and returns its position. */
  long appendPage(Kind kind, long page, ByteBuffer source, int block) {
    if (openRecord == NONE || head - openRecord > MAX_RECORD_PAGES || startsSegment(head)) {
      if (startsSegment(head + 1)) {
        appendHeader(Kind.HEADER, 0, 0);
      }
      appendHeader(Kind.HEADER, 0, 0);
    }
    Blocks.copy(source, block, buffer, inBuffer(head));
    slots.set(head, kind, page, Blocks.checksum(buffer, inBuffer(head)));
    return head++;
  }

  /** Starts a record whose header is an entry of this kind, and returns its position. */
  long appendHeader(Kind kind, long page, int value) {
    closeRecord();
    slots.set(head, kind, page, value);
    openRecord = head;
    return head++;
  }

  private boolean startsSegment(long position) {
    return position % geometry.segmentSlots() == 0;
  }

  private void closeRecord() {
    if (openRecord != NONE) {
      new Header(openRecord, (int) (head - openRecord), synced)
          .write(Blocks.slice(buffer, inBuffer(openRecord), 1), owner, slots);
      openRecord = NONE;
    }
  }

  private int inBuffer(long position) {
    return (int) (position % bufferBlocks);
  }

  /** Copies out a page that is not written yet. */
  void copyUnwritten(long position, ByteBuffer target, int block) {
    Blocks.copy(buffer, inBuffer(position), target, block);
  }

  void wantWritten(long position) {
    writeWanted = Math.max(writeWanted, position);
  }

  boolean isWriteDue() {
    return writeWanted > written || head - written >= Math.min(LAZY_BLOCKS, bufferBlocks / 2);
  }

  /** The blocks that come after those written, as far as their segment goes. */
  ByteBuffer takeUnwritten() {
    long end = Math.min(head, geometry.segmentEnd(written));
    if (openRecord < end) {
      closeRecord();
    }
    return Blocks.slice(buffer, inBuffer(written), (int) (end - written));
  }

  void onWritten(int blocks) {
    written += blocks;
    if (startsSegment(written)) {
      // The segment's summary waits for a sync, and recovery is slow without summaries.
      wantSynced(written);
    }
  }

  /** The log must be written up to the position. */
  void wantSynced(long position) {
    syncWanted = Math.max(syncWanted, position);
  }

  boolean isSyncDue() {
    return syncWanted > synced;
  }

  void onSynced(long position) {
    synced = position;
  }
}
