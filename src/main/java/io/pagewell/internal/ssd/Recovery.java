package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListSet;

/**
 * Reads the log's entries, the same way after a crash as after a stop, and writes nothing. It takes
 * each segment's summary, or else scans the segment for its records.
 *
 * <p>The log ends at the first record that is missing or has a bad page, unless that is known to
 * have been synced. Then it is damage and not a torn tail: a bad page stays, and fails when it is
 * read, and a missing record is a gap.
 */
final class Recovery {
  private static final int SUMMARIES_AT_ONCE = 64;

  private final Slots slots;
  private final Host host;
  private final Medium ssd;
  private final Superblock saved;
  private final Geometry geometry;
  private final ByteBuffer summaries;
  private final ByteBuffer segment;
  private final NavigableSet<Long> tornRecords = new TreeSet<>();
  private final NavigableSet<Long> unreadable = new ConcurrentSkipListSet<>();
  private final List<Long> scannedSegments = new ArrayList<>();
  private long synced;
  private long head;
  private long gaps;
  private long lastGapEnd;

  Recovery(Host host, Medium ssd, Superblock saved) throws IOException {
    this.host = host;
    this.ssd = ssd;
    this.saved = saved;
    geometry = saved.geometry;
    slots = new Slots(host, geometry.slots());
    int atOnce = Math.min(SUMMARIES_AT_ONCE, geometry.segments());
    summaries = host.allocate(atOnce * geometry.summaryBlocks());
    segment = host.allocate(geometry.segmentSlots());
    synced = saved.synced;
    findHead(readSegments(atOnce));
    findGaps();
  }

  long head() {
    return head;
  }

  /** Replays the log, and leaves out the copies that cannot be trusted. */
  Contents contents() throws IOException {
    Contents contents = new Contents(host, slots, saved, head);
    if (!saved.mode.logsChanges()) {
      contents.dropEntries(saved.mark, head);
    }
    if (gaps > 0) {
      // A gap may have outdated any copy before it.
      contents.dropEntries(0, saved.mark);
    }
    return contents;
  }

  /** The segments before this position have their summaries. */
  long summarized() {
    return scannedSegments.isEmpty() ? head : scannedSegments.get(0);
  }

  /** The stretches of the log that were synced, and of which nothing is known. */
  long gaps() {
    return gaps;
  }

  /** Whether a gap may have held changes that the store lacks. */
  boolean hasLostChanges() {
    return saved.mode.logsChanges() && lastGapEnd > saved.mark;
  }

  /** Returns the end of what was read. */
  private long readSegments(int atOnce) throws IOException {
    for (int i = 0; i < geometry.segments(); i++) {
      long start = saved.tail + (long) i * geometry.segmentSlots();
      if (i % atOnce == 0) {
        readSummaries(start, Math.min(atOnce, geometry.segments() - i));
      }
      ByteBuffer block = summary(i % atOnce);
      Header summary = Header.read(block, start, saved);
      if (summary != null) {
        take(summary, block);
      } else if (!scan(start) && start >= synced) {
        return geometry.segmentEnd(start);
      }
    }
    return saved.tail + geometry.slots();
  }

  private ByteBuffer summary(int index) {
    return Blocks.slice(summaries, index * geometry.summaryBlocks(), geometry.summaryBlocks());
  }

  private void readSummaries(long start, int count) throws IOException {
    List<Job> reads = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      long block = geometry.summaryOf(start + (long) i * geometry.segmentSlots());
      reads.add(new TolerantRead(ssd, block, summary(i), index -> {}));
    }
    host.run(new Together(reads));
  }

  private void take(Header header, ByteBuffer source) {
    header.loadEntries(source, slots);
    synced = Math.max(synced, header.synced());
  }

  /** Returns whether the segment has any record. */
  private boolean scan(long start) throws IOException {
    scannedSegments.add(start);
    host.run(
        new TolerantRead(
            ssd, geometry.blockOf(start), segment, block -> unreadable.add(start + block)));
    boolean found = false;
    for (int at = 0; at < geometry.segmentSlots(); ) {
      ByteBuffer block = Blocks.slice(segment, at, 1);
      Header header = Header.read(block, start + at, saved);
      if (header == null) {
        at++;
        continue;
      }
      found = true;
      take(header, block);
      for (int i = 1; i < header.entries(); i++) {
        long position = start + at + i;
        if (slots.value(position) != Blocks.checksum(segment, at + i)
            && !unreadable.contains(position)) {
          tornRecords.add(header.position());
        }
      }
      at += header.entries();
    }
    return found;
  }

  /** A block that cannot be read may well have been synced, so it never ends the log. */
  private void findHead(long end) {
    head = synced;
    while (head < end
        && saved.state != Superblock.State.CLOSED
        && !tornRecords.contains(head)
        && (slots.kind(head) != Kind.MISSING || unreadable.contains(head))) {
      head++;
    }
  }

  private void findGaps() {
    for (long position = saved.tail; position < head; position++) {
      if (slots.kind(position) == Kind.MISSING) {
        gaps += position == lastGapEnd && gaps > 0 ? 0 : 1;
        lastGapEnd = position + 1;
      }
    }
  }
}
