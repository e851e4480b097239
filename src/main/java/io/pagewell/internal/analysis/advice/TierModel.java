package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.advice.ReadAheadModel.State;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import java.util.BitSet;

/**
 * The SSD tier: a log that holds the last pages appended to it. It admits what RAM reads and
 * writes, but no stream, and once it has filled only on a page's second miss. In write-back mode it
 * logs every write.
 */
final class TierModel implements Level {
  /** A commit is one append and one sync. */
  private static final int TRIPS_PER_COMMIT = 2;

  // Write-back drains after this time, or this many pages.
  private static final long DRAIN_NANOS = 5_000_000_000L;
  private static final int DRAIN_PAGES = 16_384;

  /** A stream of writes may skip this many pages. */
  private static final int STREAM_GAP_PAGES = 32;

  private final PageTrace trace;
  private final Traffic traffic;
  private final StoreModel store;
  private final int pageSizeBytes;
  private final long capacityPages;
  private final boolean writesBack;
  private final DirtyPages dirty;
  private final BitSet missedBefore = new BitSet();

  /** For each page, the count of appends after its latest one, cut to 32 bits; 0 for none. */
  private final int[] appendedAt;

  private long appends;
  private long nowNanos;
  private boolean unsynced;
  private long lastWritten;
  private long writtenInARow;

  TierModel(PageTrace trace, Traffic traffic, int pageSizeBytes, long pages, boolean writesBack) {
    this.trace = trace;
    this.traffic = traffic;
    this.pageSizeBytes = pageSizeBytes;
    this.capacityPages = pages;
    this.writesBack = writesBack;
    store = new StoreModel(traffic, pageSizeBytes, true);
    dirty = new DirtyPages(trace);
    appendedAt = new int[trace.pageNumbers()];
  }

  private long ageOf(int page) {
    return appendedAt[page] == 0
        ? Long.MAX_VALUE
        : Integer.toUnsignedLong((int) appends - appendedAt[page]);
  }

  private void append(int page) {
    appendedAt[page] = (int) ++appends;
  }

  private boolean admits(int page, boolean inStream) {
    boolean returned = missedBefore.get(page);
    missedBefore.set(page);
    return !inStream && (appends < capacityPages || returned);
  }

  @Override
  public void read(Transfers pages, ReadAheadModel.Outcome ahead) {
    IntArrayList missed = new IntArrayList(0);
    for (int i = 0; i < pages.pages().size(); i++) {
      int page = pages.pages().getInt(i);
      long age = ageOf(page);
      if (age >= capacityPages) {
        missed.add(page);
      }
      // A page that is hit moves forward before the log comes round to it.
      if (age < capacityPages ? age >= capacityPages / 2 : admits(page, ahead.inStream())) {
        append(page);
      }
    }
    traffic.ssdBytes += (long) (pages.pages().size() - missed.size()) * pageSizeBytes;
    if (!missed.isEmpty()) {
      store.read(Transfers.of(trace, missed), ahead);
    } else if (ahead.state() != State.ARRIVED) {
      traffic.ssdTrips++;
    }
  }

  @Override
  public void writeBack(Transfers pages, boolean pressed) {
    take(pages);
    if (!writesBack) {
      store.writeBack(pages, pressed);
    }
  }

  private void take(Transfers written) {
    for (int i = 0; i < written.pages().size(); i++) {
      int page = written.pages().getInt(i);
      long gap = trace.page(page) - lastWritten;
      writtenInARow = gap > 0 && gap <= STREAM_GAP_PAGES ? writtenInARow + 1 : 1;
      lastWritten = trace.page(page);
      if (writesBack) {
        dirty.add(0, page, nowNanos);
        traffic.ssdBytes += pageSizeBytes;
      }
      if (writesBack
          || ageOf(page) < capacityPages
          || admits(page, writtenInARow > Transfers.MAX_RUN_PAGES)) {
        append(page);
      }
    }
    unsynced |= written.runs() > 0;
    if (dirty.count() >= DRAIN_PAGES) {
      store.writeBack(dirty.takeAll(), appends >= capacityPages);
    }
  }

  @Override
  public void flush(int volume, Transfers pages) {
    take(pages);
    if (!writesBack) {
      store.flush(volume, pages);
    } else if (unsynced) {
      traffic.ssdTrips += TRIPS_PER_COMMIT;
    }
    unsynced = false;
  }

  @Override
  public void writeDurably(Transfers pages) {
    if (writesBack) {
      flush(0, pages);
    } else {
      take(pages);
      store.writeDurably(pages);
    }
  }

  @Override
  public void erase(int volume) {
    if (writesBack) {
      unsynced = true;
    } else {
      store.erase(volume);
    }
  }

  @Override
  public void endRequest(long timeNanos) {
    nowNanos = timeNanos;
    if (dirty.isOlderThan(DRAIN_NANOS, nowNanos)) {
      store.writeBack(dirty.takeAll(), false);
    }
    store.endRequest(timeNanos);
  }

  @Override
  public Traffic finish() {
    store.writeBack(dirty.takeAll(), false);
    return traffic;
  }
}
