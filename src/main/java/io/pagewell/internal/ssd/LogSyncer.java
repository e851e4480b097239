package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;

/**
 * Makes every sync of the SSD. Those who wait together share one. Linux reports a failure to only
 * one of two syncs that overlap, so none do.
 */
final class LogSyncer extends TierJob {
  private long wanted;
  private long started;
  private long ended;

  LogSyncer(Tier tier) {
    super(tier);
  }

  @Override
  protected void begin() {
    when(() -> wanted > started || tier.log.isSyncDue(), this::sync);
  }

  private void sync() {
    long covered = tier.log.written();
    started++;
    after(
        tier.ssd.sync(),
        () -> {
          ended = started;
          tier.log.onSynced(covered);
          begin();
        });
  }

  /** A job that makes the log durable up to a position. */
  Job harden(long position) {
    return new TierJob(tier) {
      @Override
      protected void begin() {
        locked(this::write);
      }

      private void write() {
        tier.log.wantWritten(position);
        when(() -> tier.log.written() >= position, this::sync);
      }

      private void sync() {
        tier.log.wantSynced(position);
        when(() -> tier.log.synced() >= position, () -> {});
      }
    };
  }

  /** A job that makes durable whatever was written before it starts, in the log or outside. */
  Job syncAll() {
    return new TierJob(tier) {
      @Override
      protected void begin() {
        locked(
            () -> {
              long needed = started + 1;
              wanted = needed;
              when(() -> ended >= needed, () -> {});
            });
      }
    };
  }
}
