package io.pagewell.internal.analysis;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import it.unimi.dsi.fastutil.longs.LongOpenHashSet;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Places a trace's volumes on one image, end to end, so a trace of one volume keeps its addresses.
 * Where that would need too large an image, as 64-bit page ids do, the pages that are never used
 * are left out. Either way the order of pages is kept, and no two share a place.
 */
final class ImageLayout {
  /** Half of the largest file on ext4. */
  private static final long MAX_SPARSE_PAGES = (8L << 40) / PAGE_BYTES;

  /** The first page of each volume on the image, and then the image's end. */
  private final long[] starts;

  /** For each volume its used pages in order, or null where no page is left out. */
  private final long @Nullable [][] usedPages;

  private final long neededBytes;

  private ImageLayout(long[] sizesPages, long @Nullable [][] usedPages, long neededBytes) {
    this.neededBytes = neededBytes;
    this.usedPages = usedPages;
    starts = new long[sizesPages.length + 1];
    for (int volume = 0; volume < sizesPages.length; volume++) {
      starts[volume + 1] = starts[volume] + sizesPages[volume];
    }
  }

  static ImageLayout of(StoredTrace requests) {
    long[] sizesPages = new long[1];
    long neededBytes = 0;
    for (long i = 0; i < requests.size(); i++) {
      TraceEvent event = requests.get(i);
      if (event.volume() >= sizesPages.length) {
        sizesPages = Arrays.copyOf(sizesPages, 2 * event.volume());
      }
      if (admits(event)) {
        sizesPages[event.volume()] = Math.max(sizesPages[event.volume()], lastPage(event) + 1);
        neededBytes = Math.max(neededBytes, event.offsetBytes() + event.lengthBytes());
      }
    }
    if (Arrays.stream(sizesPages).asDoubleStream().sum() <= (double) MAX_SPARSE_PAGES) {
      return new ImageLayout(sizesPages, null, neededBytes);
    }
    long[][] used = usedPages(requests, sizesPages.length);
    return new ImageLayout(
        Arrays.stream(used).mapToLong(pages -> pages.length).toArray(), used, neededBytes);
  }

  private static long[][] usedPages(StoredTrace requests, int volumes) {
    LongOpenHashSet[] sets = new LongOpenHashSet[volumes];
    Arrays.setAll(sets, volume -> new LongOpenHashSet(0));
    for (long i = 0; i < requests.size(); i++) {
      TraceEvent event = requests.get(i);
      for (long page = event.offsetBytes() / PAGE_BYTES;
          admits(event) && page <= lastPage(event);
          page++) {
        sets[event.volume()].add(page);
      }
    }
    return Arrays.stream(sets)
        .map(set -> set.longStream().sorted().toArray())
        .toArray(long[][]::new);
  }

  private static boolean admits(TraceEvent event) {
    return switch (event.operation()) {
      case READ, WRITE, PREFETCH -> event.lengthBytes() > 0;
      default -> false;
    };
  }

  private static long lastPage(TraceEvent event) {
    return (event.offsetBytes() + event.lengthBytes() - 1) / PAGE_BYTES;
  }

  long sizeBytes() {
    return starts[starts.length - 1] * PAGE_BYTES;
  }

  /** Where a volume of the trace starts on the image. */
  long startOf(int volume) {
    return starts[volume] * PAGE_BYTES;
  }

  /** The room that a volume takes, which is none if the trace has no access to it. */
  long sizeBytesOf(int volume) {
    return volume + 1 < starts.length ? startOf(volume + 1) - startOf(volume) : 0;
  }

  /** The end of the furthest read, write or prefetch, as the trace gives it. */
  long neededBytes() {
    return neededBytes;
  }

  /** Whether any page lies elsewhere on the image than in its volume. */
  boolean movesPages() {
    return usedPages != null || Arrays.stream(starts).distinct().count() > 2;
  }

  /** Where a request starts on the image. */
  long start(TraceEvent event) {
    return event.operation() == Operation.FLUSH ? 0 : place(event.volume(), event.offsetBytes());
  }

  /** Where a request ends on the image. A trim shrinks to the part of its range that is there. */
  long end(TraceEvent event) {
    long end = event.offsetBytes() + event.lengthBytes();
    return event.operation() == Operation.FLUSH ? 0 : place(event.volume(), end);
  }

  /** An offset in a page that is not on the image goes to the start of the next one that is. */
  private long place(int volume, long offsetBytes) {
    long page = offsetBytes / PAGE_BYTES;
    long sizePages = starts[volume + 1] - starts[volume];
    long index = page < sizePages ? page : -sizePages - 1;
    if (usedPages != null) {
      index = Arrays.binarySearch(usedPages[volume], page);
    }
    return index >= 0
        ? (starts[volume] + index) * PAGE_BYTES + offsetBytes % PAGE_BYTES
        : (starts[volume] - index - 1) * PAGE_BYTES;
  }
}
