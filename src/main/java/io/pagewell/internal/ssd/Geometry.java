package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;

/**
 * Where things lie on the SSD, in blocks of one page. The superblocks come first. Each segment then
 * has its slots, which hold the log, followed by its summary.
 */
record Geometry(int segmentSlots, int segments) {
  static final int SUPERBLOCKS = 4;
  static final int MAX_SEGMENT_BLOCKS = 1024;

  /** A small tier has small segments, so that the few which are kept free cost it little. */
  static Geometry fitting(long sizeBytes) {
    long blocks = Pages.containing(sizeBytes) - SUPERBLOCKS;
    int segmentBlocks = (int) Math.min(MAX_SEGMENT_BLOCKS, Long.highestOneBit(blocks / 48));
    int segmentSlots = segmentBlocks - Header.blocksFor(segmentBlocks);
    return new Geometry(
        segmentSlots, (int) (blocks / (segmentSlots + Header.blocksFor(segmentSlots))));
  }

  int summaryBlocks() {
    return Header.blocksFor(segmentSlots);
  }

  int slots() {
    return segmentSlots * segments;
  }

  long sizeBytes() {
    return Pages.start(SUPERBLOCKS + (long) segments * (segmentSlots + summaryBlocks()));
  }

  long segmentStart(long position) {
    return position - position % segmentSlots;
  }

  long segmentEnd(long position) {
    return segmentStart(position) + segmentSlots;
  }

  /** The block that holds this position of the log. */
  long blockOf(long position) {
    long segment = position / segmentSlots % segments;
    return SUPERBLOCKS + segment * (segmentSlots + summaryBlocks()) + position % segmentSlots;
  }

  long summaryOf(long position) {
    return blockOf(segmentStart(position)) + segmentSlots;
  }
}
