package io.pagewell.internal.ssd;

import java.io.IOException;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.LongConsumer;

/** What the log says of each page. The newest entry about a page wins. */
final class Contents {
  // Where a page is, if it is not at a position of the log.
  static final long IN_STORE = -1;
  static final long ERASED = -2;
  static final long LOST = -3;

  /** One look-up in the index takes about as long as passing this many entries. */
  private static final int LOOKUP_COST = 16;

  /** Replay leaves longer ranges to one pass, since a trim of a whole disk logs thousands. */
  private static final int SHORT_RANGE_PAGES = 16;

  final Slots slots;

  /** The erasures that the store has not synced. */
  final Ranges erasures = new Ranges();

  final NavigableSet<Long> lostPages = new TreeSet<>();
  private final Index index;
  private long tail;
  private long mark;

  /** The end of the entries that have been applied. */
  private long end;

  private long dirtyEntries;
  private long firstChange;
  private long changesEnd;

  /** Replays the entries from the superblock's tail up to this head. */
  Contents(Host host, Slots slots, Superblock saved, long head) throws IOException {
    this.slots = slots;
    index = new Index(host, slots);
    tail = saved.tail;
    mark = saved.mark;
    for (long page : saved.lostPages) {
      lostPages.add(page);
    }
    Ranges dropped = new Ranges();
    for (long position = tail; position < head; position++) {
      if (isLongRange(position)) {
        dropped.put(slots.page(position), slots.endPage(position), position);
      }
    }
    for (long position = tail; position < head; position++) {
      if (isLongRange(position)
          || (slots.kind(position).holdsPage()
              && dropped.outdates(slots.page(position), position))) {
        count(position);
      } else {
        apply(position);
      }
    }
    end = head;
  }

  private boolean isLongRange(long position) {
    return slots.kind(position).dropsRange() && slots.value(position) > SHORT_RANGE_PAGES;
  }

  /** Takes in the log's newest entry. */
  void apply(long position) {
    Kind kind = slots.kind(position);
    long page = slots.page(position);
    if (kind.holdsPage()) {
      index.put(page, slots.slotOf(position));
    } else if (kind.dropsRange()) {
      forEachHeld(page, slots.endPage(position), tail, index::remove);
    } else if (kind == Kind.DISTRUST) {
      dropEntries(page, position);
    }
    count(position);
  }

  private void count(long position) {
    Kind kind = slots.kind(position);
    end = position + 1;
    if (kind.isChange() && position >= mark) {
      firstChange = dirtyEntries++ == 0 ? position : firstChange;
      changesEnd = end;
      if (kind.isErasure()) {
        erasures.put(slots.page(position), slots.endPage(position), position);
      }
    }
  }

  /** The position of the page's content, or one of the three constants. */
  long find(long page) {
    long position = positionOf(page);
    if (position >= 0 && isDirty(position)) {
      return position;
    } else if (erasures.covering(page) != null) {
      return ERASED;
    } else if (!lostPages.isEmpty() && lostPages.contains(page)) {
      return LOST;
    }
    return position < 0 || slots.has(position, Slots.DAMAGED) ? IN_STORE : position;
  }

  /** The position of the page's newest version, damaged or not; or else a negative number. */
  long positionOf(long page) {
    int slot = index.get(page);
    return slot == Index.ABSENT ? IN_STORE : tail + Math.floorMod(slot - tail, slots.count());
  }

  boolean isDirty(long position) {
    return position >= mark && slots.kind(position) == Kind.WRITE;
  }

  /** Whether the position holds the newest version of a page. */
  boolean isCurrent(long position) {
    return position >= tail
        && slots.kind(position).holdsPage()
        && index.get(slots.page(position)) == slots.slotOf(position);
  }

  /** Visits the pages of a range whose newest version lies at or after a position, in any order. */
  void forEachHeld(long firstPage, long endPage, long fromPosition, LongConsumer visitor) {
    if (endPage - firstPage <= Math.max(SHORT_RANGE_PAGES, (end - fromPosition) / LOOKUP_COST)) {
      for (long page = firstPage; page < endPage; page++) {
        if (positionOf(page) >= fromPosition) {
          visitor.accept(page);
        }
      }
      return;
    }
    for (long position = fromPosition; position < end; position++) {
      long page = slots.page(position);
      if (page >= firstPage && page < endPage && isCurrent(position)) {
        visitor.accept(page);
      }
    }
  }

  /** The first page of a range that was written or lost and is not in the store, or its end. */
  long firstDirtyPage(long firstPage, long endPage) {
    Long lost = lostPages.ceiling(firstPage);
    long[] first = {lost == null ? endPage : Math.min(endPage, lost)};
    if (dirtyEntries > 0) {
      forEachHeld(
          firstPage,
          endPage,
          mark,
          page -> first[0] = isDirty(positionOf(page)) ? Math.min(first[0], page) : first[0]);
    }
    return first[0];
  }

  /** Forgets the pages whose newest version lies in this stretch of the log. */
  void dropEntries(long from, long to) {
    for (long position = Math.max(from, tail); position < to; position++) {
      if (isCurrent(position)) {
        index.remove(slots.page(position));
      }
    }
  }

  /** Follows a superblock that has become durable. */
  void advance(Superblock saved) {
    for (long position = Math.max(mark, tail);
        position < saved.mark && dirtyEntries > 0;
        position++) {
      Kind kind = slots.kind(position);
      dirtyEntries -= kind.isChange() ? 1 : 0;
      if (kind.isErasure()) {
        erasures.remove(slots.page(position), slots.endPage(position), position);
      }
    }
    mark = saved.mark;
    firstChange = Math.max(firstChange, mark);
    while (dirtyEntries > 0 && !slots.kind(firstChange).isChange()) {
      firstChange++;
    }
    dropEntries(tail, saved.tail);
    tail = saved.tail;
  }

  long tail() {
    return tail;
  }

  long mark() {
    return mark;
  }

  long end() {
    return end;
  }

  /** The position of the oldest change that the store lacks, if there is any. */
  long firstChange() {
    return firstChange;
  }

  /** The position after the last change that the store lacked, when it was logged. */
  long changesEnd() {
    return changesEnd;
  }

  /** The page writes and erasures that the store has not synced. */
  long dirtyEntries() {
    return dirtyEntries;
  }

  /** Whether the store lacks anything. */
  boolean isAhead() {
    return dirtyEntries > 0 || !lostPages.isEmpty();
  }

  int heldPages() {
    return index.size();
  }
}
