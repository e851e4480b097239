package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Syncs the store, one sync at a time, for the tier's user and for the tier itself. */
final class StoreSyncs {
  private final Tier tier;
  private boolean busy;

  /** A sync that nobody waited for has dropped writes, and their writer has yet to hear of it. */
  private @Nullable Throwable unreported;

  StoreSyncs(Tier tier) {
    this.tier = tier;
  }

  boolean isBusy() {
    return busy;
  }

  Job sync() {
    return new Sync(false);
  }

  /** A sync that does not fail, but leaves its failure to the next. */
  Job syncInBackground() {
    return new Sync(true);
  }

  private final class Sync extends TierJob {
    private final boolean background;
    private boolean hasTurn;

    Sync(boolean background) {
      super(StoreSyncs.this.tier);
      this.background = background;
    }

    @Override
    protected void begin() {
      whenAnyway(() -> !busy, this::start);
    }

    private void start() throws IOException {
      Throwable earlier = unreported;
      if (earlier != null && !background) {
        unreported = null;
        throw Failures.because("", earlier);
      }
      busy = true;
      hasTurn = true;
      long changes = tier.witness.changes();
      long head = tier.log.head();
      afterAnyway(tier.store.sync(), () -> conclude(changes, head));
    }

    private void conclude(long coveredChanges, long coveredHead) {
      Throwable failure = background ? takeFailure() : failure();
      if (failure == null) {
        tier.witness.onStoreSynced(coveredChanges);
        if (!tier.mode.logsChanges()) {
          tier.checkpointer.moveMark(coveredHead);
        }
      } else if (!tier.store.keepsUnsyncedChanges()) {
        tier.witness.onStoreSyncFailed();
        unreported = background ? failure : null;
        if (!tier.mode.logsChanges()) {
          tier.fail(Failures.because("the store may have dropped writes: ", failure));
        }
      }
    }

    @Override
    protected void cleanUp() {
      synchronized (tier) {
        busy &= !hasTurn;
        tier.waiters.wakeReady();
      }
    }
  }
}
