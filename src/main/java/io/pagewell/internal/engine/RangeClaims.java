package io.pagewell.internal.engine;

import java.util.ArrayList;
import java.util.List;

/** Exclusive claims on ranges of pages. Those that overlap are granted in the order of asking. */
final class RangeClaims {
  /** Granted or waiting: one for each thread at most. Guarded by this. */
  private final List<Claim> claims = new ArrayList<>();

  /** Waits until every earlier claim that overlaps is released. */
  Claim claim(long firstPage, long endPage) {
    Claim claim = new Claim(firstPage, endPage);
    List<Claim> earlier = new ArrayList<>();
    synchronized (this) {
      for (Claim other : claims) {
        if (other.firstPage < endPage && firstPage < other.endPage) {
          earlier.add(other);
        }
      }
      claims.add(claim);
    }
    for (Claim other : earlier) {
      other.released.await();
    }
    return claim;
  }

  Claim claimAll() {
    return claim(0, Long.MAX_VALUE);
  }

  final class Claim {
    private final long firstPage;
    private final long endPage;
    private final Latch released = new Latch();

    private Claim(long firstPage, long endPage) {
      this.firstPage = firstPage;
      this.endPage = endPage;
    }

    void release() {
      synchronized (RangeClaims.this) {
        claims.remove(this);
      }
      released.open();
    }
  }
}
