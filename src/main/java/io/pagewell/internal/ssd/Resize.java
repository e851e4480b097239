package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.threads.Job;
import java.io.IOException;

/**
 * Changes the store's size at once, in every mode. The superblock allows both sizes until the store
 * has synced the new one, so a crash at any point leaves a store that the tier knows.
 */
final class Resize {
  private final Tier tier;
  private final long oldBytes;

  /** The pages that the change cuts off or lengthens. */
  private final long firstPage;

  private final long endPage;
  private final long newBytes;

  Resize(Tier tier, long newBytes) {
    this.tier = tier;
    this.newBytes = newBytes;
    oldBytes = tier.store.sizeBytes();
    firstPage = Pages.containing(Math.min(oldBytes, newBytes));
    endPage = Pages.startingFrom(oldBytes);
  }

  void run() throws IOException {
    if (needsDrain()) {
      Closer.drain(tier);
    }
    runUnlessBypassed(new Forget(tier, firstPage, endPage));
    saveSizes(oldBytes, newBytes);
    setStoreSize(newBytes);
    try {
      tier.host.run(tier.storeSyncs.syncAside());
      saveSizes(newBytes, newBytes);
    } catch (IOException e) {
      undo(e);
      throw e;
    }
  }

  /** A cut must not overtake earlier writes. Growth overtakes them harmlessly. */
  private boolean needsDrain() {
    synchronized (tier) {
      return tier.contents.isAhead()
          && (newBytes < oldBytes || tier.contents.firstDirtyPage(firstPage, endPage) < endPage);
    }
  }

  private void saveSizes(long sizeBytes, long otherSizeBytes) throws IOException {
    tier.host.run(TierJob.of(tier, () -> tier.witness.setSizes(sizeBytes, otherSizeBytes)));
    runUnlessBypassed(tier.checkpointer.checkpoint());
  }

  private void setStoreSize(long sizeBytes) throws IOException {
    tier.host.run(StoreChange.of(tier, firstPage, endPage, tier.store.resize(sizeBytes)));
  }

  /** What was cut off cannot be put back, and must not seem to be there as zeroes. */
  private void undo(IOException cause) throws IOException {
    try {
      if (newBytes > oldBytes) {
        setStoreSize(oldBytes);
        return;
      }
    } catch (IOException e) {
      cause.addSuppressed(e);
    }
    tier.host.run(TierJob.of(tier, () -> tier.fail(cause)));
  }

  private void runUnlessBypassed(Job job) throws IOException {
    try {
      tier.host.run(job);
    } catch (IOException e) {
      synchronized (tier) {
        if (!tier.isBypassed()) {
          throw e;
        }
      }
    }
  }
}
