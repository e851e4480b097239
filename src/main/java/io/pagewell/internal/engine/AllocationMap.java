package io.pagewell.internal.engine;

import io.pagewell.device.Extent;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** The data and the holes of a range, as the device has them with the dirty pages laid over. */
final class AllocationMap {
  private final List<Extent> extents = new ArrayList<>();
  private final int maxExtents;
  private boolean full;

  private AllocationMap(int maxExtents) {
    this.maxExtents = maxExtents;
  }

  static List<Extent> of(DirtySet dirty, Store store, long offset, long end, int maxExtents)
      throws IOException {
    // The cache is asked first. A page that is not dirty then is on the device when that is asked.
    long[] dirtyPages = dirty.pagesIn(Pages.containing(offset), Pages.startingFrom(end));
    AllocationMap map = new AllocationMap(maxExtents);
    int next = 0;
    for (long at = offset; at < end && !map.full; ) {
      Extent stored = store.extentAt(at, end - at);
      long storedEnd = at + Math.min(stored.lengthBytes(), end - at);
      while (stored.hole() && at < storedEnd && next < dirtyPages.length && !map.full) {
        long holeEnd = clamp(Pages.start(dirtyPages[next]), at, storedEnd);
        long dataEnd = clamp(Pages.start(dirtyPages[next] + 1), at, storedEnd);
        map.add(holeEnd - at, true);
        map.add(dataEnd - holeEnd, false);
        at = dataEnd;
        // A page that reaches past this hole may cover part of the next one too.
        next += at < storedEnd ? 1 : 0;
      }
      map.add(storedEnd - at, stored.hole());
      at = storedEnd;
    }
    return List.copyOf(map.extents);
  }

  private static long clamp(long value, long min, long max) {
    return Math.max(min, Math.min(value, max));
  }

  private void add(long lengthBytes, boolean hole) {
    if (lengthBytes == 0 || full) {
      return;
    }
    int last = extents.size() - 1;
    if (last >= 0 && extents.get(last).hole() == hole) {
      extents.set(last, new Extent(extents.get(last).lengthBytes() + lengthBytes, hole));
    } else if (extents.size() < maxExtents) {
      extents.add(new Extent(lengthBytes, hole));
    } else {
      full = true;
    }
  }
}
