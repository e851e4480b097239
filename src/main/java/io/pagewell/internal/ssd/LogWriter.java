package io.pagewell.internal.ssd;

import java.nio.ByteBuffer;

/**
 * Writes the log, one transfer at a time. What gathers meanwhile goes in the next, and a killed
 * process leaves no gap before a record whose write had ended.
 */
final class LogWriter extends TierJob {
  LogWriter(Tier tier) {
    super(tier);
  }

  @Override
  protected void begin() {
    when(tier.log::isWriteDue, this::write);
  }

  private void write() {
    ByteBuffer blocks = tier.log.takeUnwritten();
    after(
        tier.ssd.write(tier.geometry.blockOf(tier.log.written()), blocks),
        () -> {
          tier.log.onWritten(Blocks.count(blocks));
          tier.budget.charge(blocks.limit());
          begin();
        });
  }
}
