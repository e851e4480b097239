package io.pagewell.internal.ssd;

import java.util.Collection;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Ranges of pages, each with the position of its entry in the log. A later one cuts the earlier.
 */
final class Ranges {
  record Range(long firstPage, long endPage, long position) {}

  private final TreeMap<Long, Range> byFirstPage = new TreeMap<>();

  void put(long firstPage, long endPage, long position) {
    splitAt(firstPage);
    splitAt(endPage);
    byFirstPage.subMap(firstPage, endPage).clear();
    add(firstPage, endPage, position);
  }

  private void splitAt(long page) {
    Range range = covering(page);
    if (range != null && range.firstPage < page) {
      add(range.firstPage, page, range.position);
      add(page, range.endPage, range.position);
    }
  }

  private void add(long firstPage, long endPage, long position) {
    byFirstPage.put(firstPage, new Range(firstPage, endPage, position));
  }

  @Nullable Range covering(long page) {
    Map.Entry<Long, Range> floor = byFirstPage.isEmpty() ? null : byFirstPage.floorEntry(page);
    return floor != null && page < floor.getValue().endPage ? floor.getValue() : null;
  }

  /** Whether a range that came after this position covers the page. */
  boolean outdates(long page, long position) {
    Range range = covering(page);
    return range != null && range.position > position;
  }

  /** Removes what is left of the entry at this position, whose range is given. */
  void remove(long firstPage, long endPage, long position) {
    byFirstPage.subMap(firstPage, endPage).values().removeIf(range -> range.position == position);
  }

  int size() {
    return byFirstPage.size();
  }

  /** In the order of their pages. */
  Collection<Range> all() {
    return byFirstPage.values();
  }
}
