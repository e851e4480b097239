package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Syncs the store, one sync at a time, for the tier's user and for the tier itself. */
final class StoreSyncs {
  private final Tier tier;
  private boolean busy;

  /** A sync has dropped writes, and their writer has yet to hear of it. */
  private @Nullable Throwable unreported;

  StoreSyncs(Tier tier) {
    this.tier = tier;
  }

  boolean isBusy() {
    return busy;
  }

  /** For the one who wrote, and can write again: the cache, or in the logging modes a batch. */
  Job syncForWriter() {
    return new Sync(true);
  }

  /** For anyone else. If it fails, so does the writer's next. */
  Job syncAside() {
    return new Sync(false);
  }

  private final class Sync extends TierJob {
    private final boolean forWriter;
    private boolean hasTurn;

    Sync(boolean forWriter) {
      super(StoreSyncs.this.tier);
      this.forWriter = forWriter;
    }

    @Override
    protected void begin() {
      whenAnyway(() -> !busy, this::start);
    }

    private void start() throws IOException {
      Throwable earlier = unreported;
      if (earlier != null) {
        unreported = forWriter ? null : earlier;
        throw Failures.because("", earlier);
      }
      busy = true;
      hasTurn = true;
      long changes = tier.witness.changes();
      long head = tier.log.head();
      afterAnyway(tier.store.sync(), () -> conclude(changes, head));
    }

    private void conclude(long coveredChanges, long coveredHead) {
      Throwable failure = failure();
      if (failure == null) {
        tier.witness.onStoreSynced(coveredChanges);
        if (!tier.mode.logsChanges()) {
          tier.checkpointer.moveMark(coveredHead);
        }
      } else if (!tier.store.keepsUnsyncedChanges()) {
        tier.witness.onStoreSyncFailed();
        unreported = forWriter ? null : failure;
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
