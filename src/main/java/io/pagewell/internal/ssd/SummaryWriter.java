package io.pagewell.internal.ssd;

import java.io.IOException;
import java.nio.ByteBuffer;

/** Writes each segment's summary, once the segment is full and synced. */
final class SummaryWriter extends TierJob {
  private final ByteBuffer buffer;
  private long next;

  /** The segments before this position have their summaries. */
  SummaryWriter(Tier tier, long next) throws IOException {
    super(tier);
    this.next = next;
    buffer = tier.host.allocate(tier.geometry.summaryBlocks());
  }

  @Override
  protected void begin() {
    when(() -> tier.log.synced() >= tier.geometry.segmentEnd(next), this::write);
  }

  private void write() {
    long start = next;
    next = tier.geometry.segmentEnd(start);
    if (start < tier.contents.tail()) {
      begin();
      return;
    }
    new Header(start, tier.geometry.segmentSlots(), tier.log.synced())
        .write(buffer, tier.opened, tier.slots);
    tier.budget.charge(buffer.limit());
    after(tier.ssd.write(tier.geometry.summaryOf(start), buffer), this::begin);
  }
}
