package io.pagewell.internal.ssd;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.common.Pages;
import java.io.IOException;

/** Finds holes as a reader sees them: the store's, less what the log has written over them. */
final class BlockStatus {
  /** The store's own answer. */
  interface StoreMap {
    Extent extentAt(long offsetBytes, long maxLengthBytes) throws IOException;
  }

  private BlockStatus() {}

  static Extent extentAt(Tier tier, StoreMap store, long offsetBytes, long maxLengthBytes)
      throws IOException {
    long page = Pages.containing(offsetBytes);
    long erasedEnd;
    synchronized (tier) {
      if (!tier.contents.isAhead()) {
        erasedEnd = -1;
      } else {
        // A trim is no promise of zeroes, and the store decides what it leaves.
        Ranges.Range erased = tier.contents.erasures.covering(page);
        boolean hole = erased != null && tier.slots.kind(erased.position()) == Kind.ZERO;
        erasedEnd = erased != null && hole ? Pages.start(erased.endPage()) : 0;
      }
    }
    if (erasedEnd > 0) {
      return clip(tier, offsetBytes, Math.min(maxLengthBytes, erasedEnd - offsetBytes));
    }
    Extent stored = store.extentAt(offsetBytes, maxLengthBytes);
    if (erasedEnd < 0 || !stored.hole()) {
      return stored;
    }
    Extent clipped = clip(tier, offsetBytes, stored.lengthBytes());
    // A page may have been drained between the two looks, and so be in neither.
    return clipped.hole() ? store.extentAt(offsetBytes, clipped.lengthBytes()) : clipped;
  }

  /** Of a hole, the part before the first dirty page; or else the dirty pages at its start. */
  private static Extent clip(Tier tier, long offsetBytes, long lengthBytes) {
    long firstPage = Pages.containing(offsetBytes);
    long endPage = Pages.startingFrom(offsetBytes + lengthBytes);
    synchronized (tier) {
      long page = tier.contents.firstDirtyPage(firstPage, endPage);
      boolean hole = page > firstPage;
      while (!hole && page < endPage && tier.contents.firstDirtyPage(page, page + 1) == page) {
        page++;
      }
      return new Extent(Math.min(lengthBytes, Pages.start(page) - offsetBytes), hole);
    }
  }
}
