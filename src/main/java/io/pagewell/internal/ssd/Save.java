package io.pagewell.internal.ssd;

/** Makes the whole log durable, and then a superblock that says so, if there is anything new. */
final class Save extends TierJob {
  private final boolean last;

  Save(Tier tier, boolean last) {
    super(tier);
    this.last = last;
  }

  @Override
  protected void begin() {
    locked(() -> after(tier.syncer.harden(tier.log.head()), this::checkpoint));
  }

  private void checkpoint() {
    if (last) {
      tier.checkpointer.sayClosed();
    }
    if (last || tier.checkpointer.hasNews()) {
      endWith(tier.checkpointer.checkpoint());
    }
  }
}
