package io.pagewell.internal.engine;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Exclusive claims on ranges of pages. Those that overlap are granted in the order of asking. */
final class RangeClaims {
  /** Granted or waiting: one for each thread or load buffer at most. Guarded by this. */
  private final List<Claim> claims = new ArrayList<>();

  /** Waits until every earlier claim that overlaps is released. */
  Claim claim(long firstPage, long endPage) {
    Claim claim = new Claim(firstPage, endPage);
    List<Claim> earlier = new ArrayList<>();
    synchronized (this) {
      for (Claim other : claims) {
        if (other.overlaps(claim)) {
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

  /** Null if it would have to wait. */
  synchronized @Nullable Claim tryClaim(long firstPage, long endPage) {
    Claim claim = new Claim(firstPage, endPage);
    for (Claim other : claims) {
      if (other.overlaps(claim)) {
        return null;
      }
    }
    claims.add(claim);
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

    private boolean overlaps(Claim other) {
      return firstPage < other.endPage && other.firstPage < endPage;
    }

    void release() {
      synchronized (RangeClaims.this) {
        claims.remove(this);
      }
      released.open();
    }
  }
}
