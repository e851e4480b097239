package io.pagewell.internal.analysis.advice;

import io.pagewell.internal.analysis.PageTrace;
import it.unimi.dsi.fastutil.ints.Int2ObjectMap;
import it.unimi.dsi.fastutil.ints.Int2ObjectOpenHashMap;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import it.unimi.dsi.fastutil.ints.IntList;
import java.util.BitSet;

/** The pages that a modelled cache has yet to write to the level below it. */
final class DirtyPages {
  private final PageTrace trace;
  private final BitSet dirty = new BitSet();

  /** The pages in the lists below. One that is cleaned alone stays listed. */
  private final BitSet listed = new BitSet();

  private Int2ObjectMap<IntArrayList> byVolume = new Int2ObjectOpenHashMap<>();
  private long count;
  private long oldestNanos;

  DirtyPages(PageTrace trace) {
    this.trace = trace;
  }

  long count() {
    return count;
  }

  boolean contains(int page) {
    return dirty.get(page);
  }

  /** Whether a page may have been dirty for longer than this. */
  boolean isOlderThan(long ageNanos, long nowNanos) {
    return count > 0 && nowNanos - oldestNanos > ageNanos;
  }

  void add(int volume, int page, long nowNanos) {
    if (dirty.get(page)) {
      return;
    }
    oldestNanos = count++ == 0 ? nowNanos : oldestNanos;
    dirty.set(page);
    if (!listed.get(page)) {
      listed.set(page);
      byVolume.computeIfAbsent(volume, unused -> new IntArrayList()).add(page);
    }
  }

  /** Returns whether the page was dirty. */
  boolean remove(int page) {
    if (!dirty.get(page)) {
      return false;
    }
    dirty.clear(page);
    count--;
    return true;
  }

  /** Cleans those of these pages that are dirty. */
  Transfers take(IntList pages) {
    IntArrayList taken = new IntArrayList();
    for (int i = 0; i < pages.size(); i++) {
      if (remove(pages.getInt(i))) {
        taken.add(pages.getInt(i));
      }
    }
    taken.sort((a, b) -> Long.compare(trace.page(a), trace.page(b)));
    return Transfers.of(trace, taken);
  }

  Transfers takeVolume(int volume) {
    IntArrayList pages = byVolume.remove(volume);
    return takeListed(pages == null ? IntList.of() : pages);
  }

  Transfers takeAll() {
    IntArrayList pages = new IntArrayList();
    byVolume.values().forEach(pages::addAll);
    byVolume = new Int2ObjectOpenHashMap<>();
    return takeListed(pages);
  }

  private Transfers takeListed(IntList pages) {
    pages.forEach(listed::clear);
    return take(pages);
  }
}
