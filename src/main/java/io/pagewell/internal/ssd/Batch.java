package io.pagewell.internal.ssd;

import io.pagewell.internal.engine.common.Failures;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.threads.Job;
import it.unimi.dsi.fastutil.longs.Long2LongMap;
import it.unimi.dsi.fastutil.longs.Long2LongOpenHashMap;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;

/**
 * Writes a stretch of the log to the store, and syncs that. Each page gets the last version that
 * the stretch itself has, never a later one. Erasures go first, and writes in the order of offsets.
 */
final class Batch extends TierJob {
  private static final int DEPTH = 64;

  final long end;
  private final ByteBuffer buffer;
  private final int maxLostPages;
  private final boolean givesUpUnreadable;
  private final Ranges erased = new Ranges();
  private final Iterator<Ranges.Range> erasures;
  private final Long2LongMap positionOfPage = new Long2LongOpenHashMap();
  private final long[] pages;
  private final List<Long> lostPages = new ArrayList<>();
  private int next;
  private boolean metUnreadablePage;

  /** To be made under the tier's lock. */
  Batch(
      Tier tier,
      long start,
      long end,
      ByteBuffer buffer,
      int maxLostPages,
      boolean givesUpUnreadable) {
    super(tier);
    this.end = end;
    this.buffer = buffer;
    this.maxLostPages = maxLostPages;
    this.givesUpUnreadable = givesUpUnreadable;
    for (long position = start; position < end; position++) {
      Kind kind = tier.slots.kind(position);
      if (kind == Kind.WRITE) {
        positionOfPage.put(tier.slots.page(position), position);
      } else if (kind.isErasure()) {
        erased.put(tier.slots.page(position), tier.slots.endPage(position), position);
      }
    }
    erasures = erased.all().iterator();
    positionOfPage
        .long2LongEntrySet()
        .removeIf(entry -> erased.outdates(entry.getLongKey(), entry.getLongValue()));
    pages = positionOfPage.keySet().toLongArray();
  }

  boolean metUnreadablePage() {
    return metUnreadablePage;
  }

  /** After success, under the lock: notes the pages that this has lost, or has made good. */
  void updateLostPages() {
    tier.contents.lostPages.removeIf(
        page -> positionOfPage.containsKey(page.longValue()) || erased.covering(page) != null);
    tier.contents.lostPages.addAll(lostPages);
    for (long page : lostPages) {
      tier.host.warn(
          "the page at byte %d was damaged in %s before the store got it; reading it fails until it is written anew"
              .formatted(Pages.start(page), tier.settings.path()));
    }
  }

  @Override
  protected void begin() {
    Arrays.sort(pages);
    locked(this::takeRound);
  }

  private void takeRound() throws IOException {
    if (tier.isClosing() && (erasures.hasNext() || next < pages.length)) {
      throw Failures.closed();
    } else if (erasures.hasNext()) {
      List<Job> round = new ArrayList<>();
      while (erasures.hasNext() && round.size() < DEPTH) {
        Ranges.Range range = erasures.next();
        Kind kind = tier.slots.kind(range.position());
        round.add(StoreChange.erase(tier, kind.erasure(), range.firstPage(), range.endPage()));
      }
      after(new Together(round), this::takeRound);
    } else if (next < pages.length) {
      readRound();
    } else {
      endWith(tier.storeSyncs.syncForWriter());
    }
  }

  private void readRound() {
    int first = next;
    int limit = Math.min(pages.length, first + Blocks.count(buffer));
    for (int runs = 0; runs < DEPTH && next < limit; runs++) {
      do {
        next++;
      } while (next < limit && pages[next] == pages[next - 1] + 1);
    }
    long[] positions = new long[next - first];
    Arrays.setAll(positions, i -> positionOfPage.get(pages[first + i]));
    LogRead read = new LogRead(tier, positions, buffer);
    after(read, () -> writeRound(first, read));
  }

  private void writeRound(int offset, LogRead read) throws IOException {
    List<Job> round = new ArrayList<>();
    for (int first = 0, last; first < read.pages(); first = last + 1) {
      last = first;
      if (!read.isGood(first)) {
        passOver(pages[offset + first], read, first);
        continue;
      }
      while (last + 1 < Math.min(read.pages(), first + Pages.MAX_RUN)
          && read.isGood(last + 1)
          && pages[offset + last + 1] == pages[offset + last] + 1) {
        last++;
      }
      ByteBuffer run = Blocks.slice(buffer, first, last + 1 - first);
      round.add(StoreChange.write(tier, pages[offset + first], run));
    }
    after(new Together(round), this::takeRound);
  }

  private void passOver(long page, LogRead read, int index) throws IOException {
    Throwable error = read.error(index);
    tier.noteDamage(read.position(index), error);
    metUnreadablePage |= error != null;
    if (error != null && !givesUpUnreadable) {
      throw Failures.because("", error);
    } else if (lostPages.size() >= maxLostPages) {
      throw new IOException(
          "the page at byte %d is damaged in the tier; stop, and run 'pagewell ssd drain --accept-loss' to go on without it"
              .formatted(Pages.start(page)));
    }
    lostPages.add(page);
  }
}
