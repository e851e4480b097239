package io.pagewell.internal.ssd;

import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * After a write-through tier has failed, the store is written without it, and its copies go stale.
 * This marks the tier as void, and keeps trying in case the SSD comes back.
 */
final class Voider extends TierJob {
  private final ByteBuffer buffer;
  private boolean tried;
  private boolean done;

  Voider(Tier tier) throws IOException {
    super(tier);
    buffer = tier.host.allocate(Superblock.COPIES);
  }

  /** Whether writes may go around the tier. */
  boolean hasTried() {
    return tried;
  }

  boolean isDone() {
    return done;
  }

  @Override
  protected void begin() {
    whenAnyway(() -> tier.isHalted() && tier.checkpointer.isIdle(), this::write);
  }

  private void write() {
    if (tier.hasFailed() && !tier.mode.logsChanges()) {
      Superblock next = tier.checkpointer.successor();
      next.state = Superblock.State.VOID;
      afterAnyway(next.write(tier.ssd, buffer), this::sync);
    }
  }

  private void sync() {
    afterAnyway(failure() == null ? tier.ssd.sync() : Job.ofNothing(), this::conclude);
  }

  private void conclude() {
    tried = true;
    done = takeFailure() == null;
    long ticks = tier.ticks();
    if (!done && !tier.isStopped()) {
      whenAnyway(() -> tier.ticks() != ticks || tier.isStopped(), this::write);
    }
  }

  @Override
  protected void cleanUp() {
    synchronized (tier) {
      tried = true;
      tier.waiters.wakeReady();
    }
  }
}
