package io.pagewell.internal.analysis;

import it.unimi.dsi.fastutil.ints.Int2IntOpenHashMap;
import it.unimi.dsi.fastutil.longs.Long2IntMap;
import it.unimi.dsi.fastutil.longs.Long2IntRBTreeMap;
import java.io.IOException;

/**
 * Gives each page of each volume a key of 64 bits. Neighbouring pages have neighbouring keys, and
 * on volume 0 the key is the page's number, as in the live cache.
 *
 * <p>The bits that no offset can reach divide the keys into regions: 8,192 of them at 4 KiB pages.
 * The first volumes have one each. All later volumes share the last region, in which they get an
 * extent for each 128 GiB of their addresses that they use.
 */
final class PageKeys {
  private static final int EXTENT_NUMBER_BITS = 26;

  /** Takes the keys from {@code first} to {@code last}, both included. */
  interface RangeVisitor {
    void visit(long first, long last) throws IOException;
  }

  private final int regionBits;
  private final int extentBits;
  private final long sharedRegion;
  private final Int2IntOpenHashMap regions = new Int2IntOpenHashMap();

  /** Sorted, so that a huge trim visits only the extents that exist. */
  private final Long2IntRBTreeMap extents = new Long2IntRBTreeMap();

  PageKeys(int pageBits) {
    regionBits = Long.SIZE - 1 - pageBits;
    extentBits = regionBits - EXTENT_NUMBER_BITS;
    sharedRegion = (2L << pageBits) - 1;
    regions.defaultReturnValue(-1);
    regions.put(0, 0);
    extents.defaultReturnValue(-1);
  }

  long key(int volume, long page) throws IOException {
    long region = regionOf(volume);
    if (region != sharedRegion) {
      return region << regionBits | page;
    }
    int extent = extents.get(extentName(volume, page));
    if (extent < 0) {
      extent = extents.size();
      if (extent == 1 << EXTENT_NUMBER_BITS) {
        throw new IOException("the trace has too many large volumes; pick one with --volume");
      }
      extents.put(extentName(volume, page), extent);
    }
    return keyIn(extent, page);
  }

  /** How many pages from this one on are sure to have consecutive keys. */
  long runFrom(long page) {
    return (page | extentMask()) - page + 1;
  }

  /** Visits the keys that pages of a range may have been given. */
  void forRange(int volume, long firstPage, long lastPage, RangeVisitor visitor)
      throws IOException {
    long region = regionOf(volume);
    if (region != sharedRegion) {
      visitor.visit(region << regionBits | firstPage, region << regionBits | lastPage);
      return;
    }
    long from = extentName(volume, firstPage);
    long to = extentName(volume, lastPage);
    for (Long2IntMap.Entry extent : extents.subMap(from, to + 1).long2IntEntrySet()) {
      visitor.visit(
          keyIn(extent.getIntValue(), extent.getLongKey() == from ? firstPage : 0),
          keyIn(extent.getIntValue(), extent.getLongKey() == to ? lastPage : extentMask()));
    }
  }

  private long regionOf(int volume) {
    int region = volume == 0 ? 0 : regions.get(volume);
    if (region < 0) {
      region = regions.size();
      if (region != sharedRegion) {
        regions.put(volume, region);
      }
    }
    return region;
  }

  private long extentName(int volume, long page) {
    return (long) volume << EXTENT_NUMBER_BITS | page >>> extentBits;
  }

  private long keyIn(int extent, long page) {
    return sharedRegion << regionBits | (long) extent << extentBits | (page & extentMask());
  }

  private long extentMask() {
    return (1L << extentBits) - 1;
  }
}
