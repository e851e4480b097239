package io.pagewell.internal.ssd;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * Keeps a few segments free, by giving up the oldest once the store has all its changes. Pages
 * there that were hit since they were written move to the head first.
 */
final class Reclaimer extends TierJob {
  private static final int MAX_SPARE_SEGMENTS = 8;
  private static final int MAX_PAGES_AT_ONCE = 128;

  private final int spareBlocks;
  private final ByteBuffer buffer;
  private long cursor;
  private int movesLeft;

  Reclaimer(Tier tier) throws IOException {
    super(tier);
    Geometry geometry = tier.geometry;
    spareBlocks =
        geometry.segmentSlots()
            * Math.max(2, Math.min(MAX_SPARE_SEGMENTS, geometry.segments() / 32));
    buffer = tier.host.allocate(Math.min(MAX_PAGES_AT_ONCE, geometry.segmentSlots()));
  }

  private long segmentEnd() {
    return tier.geometry.segmentEnd(tier.contents.tail());
  }

  /** Whether the oldest segment has to wait for the store. */
  boolean isHeldByDirtyData() {
    return tier.contents.dirtyEntries() > 0 && tier.contents.firstChange() < segmentEnd();
  }

  @Override
  protected void begin() {
    when(
        () ->
            tier.freeBlocks() < spareBlocks
                && tier.log.synced() >= segmentEnd()
                && !isHeldByDirtyData(),
        this::start);
  }

  private void start() {
    cursor = tier.contents.tail();
    // Without a limit, one new page could send a tier that is all hits once around its ring.
    movesLeft = tier.geometry.segmentSlots() * 3 / 4;
    if (tier.mode.logsChanges()) {
      // The tail must not pass the mark, though only copies lie between them.
      tier.checkpointer.moveMark(segmentEnd());
    }
    readHits();
  }

  private void readHits() {
    long[] positions = new long[Math.min(movesLeft, Blocks.count(buffer))];
    int count = 0;
    for (; cursor < segmentEnd() && count < positions.length; cursor++) {
      if (tier.slots.has(cursor, Slots.HIT) && isWorthMoving(cursor)) {
        positions[count++] = cursor;
      }
    }
    if (count == 0 || !tier.mayCopy()) {
      tier.checkpointer.moveTail(segmentEnd());
      after(tier.checkpointer.checkpoint(), this::begin);
      return;
    }
    movesLeft -= count;
    LogRead read = new LogRead(tier, Arrays.copyOf(positions, count), buffer);
    after(read, () -> move(read, 0));
  }

  private boolean isWorthMoving(long position) {
    return tier.contents.find(tier.slots.page(position)) == position;
  }

  private void move(LogRead read, int first) {
    for (int i = first; i < read.pages(); i++) {
      if (!tier.log.hasBufferRoom()) {
        int next = i;
        when(tier.log::hasBufferRoom, () -> move(read, next));
        return;
      }
      long position = read.position(i);
      // The page may have been written, erased or forgotten while it was read.
      if (!read.isGood(i)) {
        tier.noteDamage(position, read.error(i));
      } else if (isWorthMoving(position) && tier.mayCopy()) {
        tier.appendCopy(tier.slots.page(position), buffer, i);
      }
    }
    readHits();
  }
}
