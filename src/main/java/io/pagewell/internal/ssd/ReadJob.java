package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.threads.Job;
import java.io.IOException;
import java.nio.ByteBuffer;

/** Reads pages, each from the log or from the store, and offers the store's to the tier. */
final class ReadJob extends Job {
  private static final long DONE = Long.MIN_VALUE;

  private final Tier tier;
  private final long firstPage;
  private final ByteBuffer buffer;

  /** For each page, what {@link Contents#find} said; or that the buffer has it. */
  private final long[] sources;

  private boolean planned;
  private boolean stream;

  ReadJob(Tier tier, long firstPage, ByteBuffer buffer) {
    this.tier = tier;
    this.firstPage = firstPage;
    this.buffer = buffer;
    sources = new long[Blocks.count(buffer)];
  }

  @Override
  protected void begin() throws IOException {
    LogRead fromLog;
    synchronized (tier) {
      plan();
      fromLog = new LogRead(tier, sources, buffer);
    }
    afterChildren(() -> conclude(fromLog));
    if (sources[0] == Contents.IN_STORE && runEnd(0) == sources.length) {
      call(tier.store.read(firstPage, buffer));
      return;
    }
    for (int first = 0, end; first < sources.length; first = end) {
      end = runEnd(first);
      if (sources[first] == Contents.IN_STORE) {
        spawn(tier.store.read(firstPage + first, Blocks.slice(buffer, first, end - first)));
      }
    }
    call(fromLog);
  }

  private int runEnd(int first) {
    int end = first + 1;
    while (end < sources.length && sources[end] == sources[first]) {
      end++;
    }
    return end;
  }

  private void plan() throws IOException {
    if (!planned) {
      planned = true;
      stream = tier.admission.isStream(firstPage, sources.length);
    }
    for (int i = 0; i < sources.length; i++) {
      if (sources[i] != DONE) {
        sources[i] = tier.isBypassed() ? Contents.IN_STORE : tier.contents.find(firstPage + i);
      }
      if (sources[i] == Contents.LOST) {
        throw damaged(i);
      } else if (sources[i] == Contents.ERASED) {
        Blocks.zero(buffer, i);
      }
    }
  }

  private void conclude(LogRead fromLog) throws IOException {
    boolean complete = true;
    synchronized (tier) {
      long head = tier.log.head();
      try {
        for (int i = 0; i < sources.length; i++) {
          if (sources[i] == DONE || accept(i, fromLog)) {
            sources[i] = DONE;
          } else {
            complete = false;
          }
        }
      } finally {
        if (tier.log.head() != head) {
          tier.waiters.wakeReady();
        }
      }
    }
    if (!complete) {
      then(this::begin);
    }
  }

  /** Returns false if the page has to be looked for again. */
  private boolean accept(int index, LogRead fromLog) throws IOException {
    long source = sources[index];
    if (source == Contents.IN_STORE) {
      tier.misses++;
      if (!stream) {
        // A page that the log has, and yet came from the store, replaces a damaged copy.
        boolean wasHeld = tier.contents.positionOf(firstPage + index) >= 0;
        tier.offer(firstPage + index, buffer, index, wasHeld);
      }
      return true;
    } else if (source >= 0 && source < tier.contents.tail()) {
      // Its segment was reclaimed during the read.
      return false;
    } else if (source >= 0 && !fromLog.isGood(index)) {
      tier.noteDamage(source, fromLog.error(index));
      if (tier.contents.isDirty(source)) {
        throw damaged(index);
      }
      return false;
    }
    tier.hits++;
    if (source >= 0 && !stream) {
      tier.slots.flag(source, Slots.HIT);
    }
    return true;
  }

  private IOException damaged(int index) {
    return new IOException(
        "the only copy of the page at byte %d is damaged or unreadable in %s; write that page anew"
            .formatted(Pages.start(firstPage + index), tier.settings.path()));
  }
}
