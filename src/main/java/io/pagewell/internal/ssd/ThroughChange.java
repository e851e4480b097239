package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import java.io.IOException;

/**
 * A write or an erasure in write-through mode. The old copies are forgotten for good, then the
 * store is changed, and only then may the new data become a copy.
 */
final class ThroughChange extends TierJob {
  private final StoreChange change;
  private final Forget forget;

  ThroughChange(Tier tier, StoreChange change) {
    super(tier);
    this.change = change;
    forget = new Forget(tier, change.firstPage, change.endPage);
  }

  @Override
  protected void begin() {
    afterAnyway(forget, this::changeStore);
  }

  private void changeStore() throws IOException {
    Throwable failure = takeFailure();
    if (failure != null && !tier.isBypassed()) {
      throw Failures.because("", failure);
    }
    boolean stream =
        change.data != null && tier.admission.isStream(change.firstPage, Blocks.count(change.data));
    afterAnyway(change, stream ? () -> {} : this::offer);
  }

  private void offer() {
    if (failure() == null && change.data != null && !change.wasDeclined()) {
      for (int i = 0; i < Blocks.count(change.data); i++) {
        tier.offer(change.firstPage + i, change.data, i, forget.foundCopies());
      }
    }
  }
}
