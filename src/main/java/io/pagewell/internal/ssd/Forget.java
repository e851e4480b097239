package io.pagewell.internal.ssd;

/** Makes sure that no copy of a range of pages can come back, even after a power cut. */
final class Forget extends TierJob {
  private final long endPage;
  private long nextPage;
  private long lastHeldPage = -1;

  Forget(Tier tier, long firstPage, long endPage) {
    super(tier);
    this.endPage = endPage;
    nextPage = firstPage;
  }

  boolean foundCopies() {
    return lastHeldPage >= 0;
  }

  @Override
  protected void begin() {
    locked(
        () -> {
          tier.contents.forEachHeld(
              nextPage,
              endPage,
              tier.contents.tail(),
              page -> lastHeldPage = Math.max(lastHeldPage, page));
          append();
        });
  }

  private void append() {
    while (nextPage <= lastHeldPage && tier.hasRoom()) {
      int pages = (int) Math.min(lastHeldPage + 1 - nextPage, Slots.MAX_RANGE);
      tier.contents.apply(tier.log.appendHeader(Kind.FORGET, nextPage, pages));
      tier.forgottenEnd = tier.log.head();
      nextPage += pages;
    }
    if (nextPage <= lastHeldPage) {
      when(tier::hasRoom, this::append);
    } else if (tier.log.synced() < tier.forgottenEnd) {
      // Also if none was found: an earlier write may have forgotten one, and then failed.
      endWith(tier.syncer.harden(tier.forgottenEnd));
    }
  }
}
