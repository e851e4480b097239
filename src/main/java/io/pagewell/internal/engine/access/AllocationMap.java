package io.pagewell.internal.engine.access;

import io.pagewell.device.Extent;
import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.engine.io.Store;
import io.pagewell.internal.engine.io.VolumeIo;
import it.unimi.dsi.fastutil.longs.LongList;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** The data and the holes of a range, as the device has them with the dirty pages laid over. */
public final class AllocationMap {
  private static final int PAGES_PER_LISTING = 1024;

  private final List<Extent> extents = new ArrayList<>();
  private final int maxExtents;
  private boolean full;

  private AllocationMap(int maxExtents) {
    this.maxExtents = maxExtents;
  }

  /** It waits for the store. It lists dirty pages only as far as the extents reach. */
  public static List<Extent> of(VolumeIo io, long offset, long end, int maxExtents)
      throws IOException {
    AllocationMap map = new AllocationMap(maxExtents);
    for (long at = offset; at < end && !map.full; ) {
      io.pages().checkServes(end);
      // The cache is asked first. A page that is not dirty then is on the device when that is
      // asked.
      LongList dirty =
          io.pages().dirty().list(Pages.containing(at), Pages.startingFrom(end), PAGES_PER_LISTING);
      long listedEnd =
          dirty.size() < PAGES_PER_LISTING
              ? end
              : Math.min(end, Pages.start(dirty.getLong(PAGES_PER_LISTING - 1) + 1));
      at = map.addStretch(io.store(), dirty, at, listedEnd, end);
    }
    return map.extents;
  }

  /** Returns where it has stopped. Data on the device may carry it past the end of the listing. */
  private long addStretch(Store store, LongList dirty, long offset, long listedEnd, long end)
      throws IOException {
    int next = 0;
    long at = offset;
    while (at < listedEnd && !full) {
      Extent stored = store.extentAt(at, end - at);
      long storedEnd = at + Math.min(stored.lengthBytes(), (stored.hole() ? listedEnd : end) - at);
      while (stored.hole() && at < storedEnd && next < dirty.size() && !full) {
        long holeEnd = clamp(Pages.start(dirty.getLong(next)), at, storedEnd);
        long dataEnd = clamp(Pages.start(dirty.getLong(next) + 1), at, storedEnd);
        add(holeEnd - at, true);
        add(dataEnd - holeEnd, false);
        at = dataEnd;
        // A page that reaches past this hole may cover part of the next one too.
        next += at < storedEnd ? 1 : 0;
      }
      add(storedEnd - at, stored.hole());
      at = storedEnd;
    }
    return at;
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
