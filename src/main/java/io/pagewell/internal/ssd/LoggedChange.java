package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A write or an erasure in the modes that log them. It ends once the SSD has been handed its
 * records, so that it outlasts the process.
 */
final class LoggedChange extends TierJob {
  private final Kind kind;
  private final long firstPage;
  private final long endPage;
  private final @Nullable ByteBuffer data;
  private long nextPage;

  LoggedChange(Tier tier, Kind kind, long firstPage, long endPage, @Nullable ByteBuffer data) {
    super(tier);
    this.kind = kind;
    this.firstPage = firstPage;
    this.endPage = endPage;
    this.data = data;
    nextPage = firstPage;
  }

  @Override
  protected void begin() {
    locked(this::append);
  }

  private boolean mayAppend() {
    return tier.hasRoom() && !tier.lag.isAtBound();
  }

  private void append() {
    while (nextPage < endPage && mayAppend()) {
      int pages = data == null ? (int) Math.min(endPage - nextPage, Slots.MAX_RANGE) : 1;
      tier.onChangeAppended(
          data == null
              ? tier.log.appendHeader(kind, nextPage, pages)
              : tier.log.appendPage(kind, nextPage, data, (int) (nextPage - firstPage)));
      nextPage += pages;
    }
    long end = tier.log.head();
    tier.log.wantWritten(end);
    if (nextPage == endPage) {
      when(() -> tier.log.written() >= end, () -> {});
    } else {
      long failures = tier.drainer.failures();
      when(() -> mayAppend() || tier.drainer.failures() != failures, this::appendOrGiveUp);
    }
  }

  /** Nothing goes around the log. So if only the store can make room, and fails, so does this. */
  private void appendOrGiveUp() throws IOException {
    Throwable failure = tier.drainer.lastFailure();
    boolean full = tier.freeBlocks() < Log.STEP_BLOCKS && tier.reclaimer.isHeldByDirtyData();
    if (failure != null && (full || tier.lag.isAtBound())) {
      String state = full ? " is full" : " has reached its bound on the lag";
      throw Failures.because(tier.settings.path() + state + ", and cannot drain: ", failure);
    }
    append();
  }
}
