package io.pagewell.internal.policy.auto;

/**
 * Keeps the hits of {@link Auto} at 95% of FRD's or more, on every trace and at every moment.
 *
 * <p>FRD can gain a hit only on a page that it holds and Auto does not: a page <i>at risk</i>. The
 * credit is Auto's hits less 95% of FRD's, and a page may be put at risk only while the credit
 * covers one miss for each. If that miss comes, there is one page less to cover.
 */
final class Credit {
  /** Credit is counted in hundredths of a hit. */
  private static final int HIT = 100;

  private static final int PROMISED_PERCENT = 95;

  /** Enough to put every page at risk. More would let an old lead pay for a long run of losses. */
  private final long limit;

  private long credit;
  private int pagesAtRisk;

  Credit(int capacityPages) {
    limit = (long) capacityPages * HIT;
  }

  void bothHit() {
    credit = Math.min(credit + HIT - PROMISED_PERCENT, limit);
  }

  void onlyAutoHit() {
    credit = Math.min(credit + HIT, limit);
  }

  void onlyFrdHit() {
    credit -= PROMISED_PERCENT;
    pagesAtRisk--;
  }

  boolean coversAnotherPage() {
    return credit >= (pagesAtRisk + 1L) * HIT;
  }

  /** Auto has evicted a page that FRD holds. */
  void risk() {
    pagesAtRisk++;
  }

  /** FRD has evicted a page at risk. */
  void release() {
    pagesAtRisk--;
  }
}
