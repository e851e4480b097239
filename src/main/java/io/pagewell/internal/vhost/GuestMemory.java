package io.pagewell.internal.vhost;

import io.pagewell.internal.os.Handle;
import io.pagewell.internal.os.SharedMapping;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The regions of memory that the monitor has shared. No queue may run while they change. */
final class GuestMemory implements AutoCloseable {
  static final int DESCRIPTION_BYTES = 32;

  /** A buffer holds less than 2 GiB, so a region is cut at the multiples of this. */
  private static final long WINDOW_BYTES = 1L << 30;

  /** Descriptors hold the guest's addresses, and the rings are found by the monitor's. */
  record Description(long guestAddress, long sizeBytes, long monitorAddress, long fileOffset) {
    static Description at(ByteBuffer payload, int index) {
      return new Description(
          payload.getLong(index),
          payload.getLong(index + 8),
          payload.getLong(index + 16),
          payload.getLong(index + 24));
    }

    boolean overlaps(Description other) {
      return guestAddress < other.guestAddress + other.sizeBytes
          && other.guestAddress < guestAddress + sizeBytes;
    }
  }

  private record Region(Description description, SharedMapping mapping) {}

  private final List<Region> regions = new ArrayList<>();
  private @Nullable MemoryMap map;

  void add(Description added, Handle file) throws IOException {
    long totalBytes = regions.stream().mapToLong(each -> each.description.sizeBytes).sum();
    if (regions.size() == Limits.REGIONS || added.sizeBytes > Limits.MEMORY_BYTES - totalBytes) {
      throw new Refusal("a guest may have " + Limits.REGIONS + " regions and 16 TiB at most");
    } else if (added.guestAddress < 0 || added.guestAddress + added.sizeBytes < 0) {
      throw new Refusal("a region's address is too large");
    } else if (regions.stream().anyMatch(each -> each.description.overlaps(added))) {
      throw new Refusal("a region overlaps another");
    }
    regions.add(new Region(added, new SharedMapping(file, added.fileOffset, added.sizeBytes)));
    map = null;
  }

  void remove(Description removed) throws Refusal {
    for (int i = 0; i < regions.size(); i++) {
      Description each = regions.get(i).description;
      if (each.guestAddress == removed.guestAddress && each.sizeBytes == removed.sizeBytes) {
        regions.remove(i).mapping.close();
        map = null;
        return;
      }
    }
    throw new Refusal("there is no such region");
  }

  /** A part of a ring, or null unless one region has all of it. */
  @Nullable ByteBuffer atMonitorAddress(long address, int lengthBytes) {
    for (Region region : regions) {
      long offset = address - region.description.monitorAddress;
      if (offset >= 0 && offset <= region.description.sizeBytes - lengthBytes) {
        return region.mapping.buffer(offset, lengthBytes);
      }
    }
    return null;
  }

  /** It is valid until the regions change. */
  MemoryMap map() {
    if (map == null) {
      TreeMap<Long, ByteBuffer> windows = new TreeMap<>();
      for (Region region : regions) {
        long start = region.description.guestAddress;
        long end = start + region.description.sizeBytes;
        for (long at = start; at < end; ) {
          int length = (int) Math.min(end - at, WINDOW_BYTES - at % WINDOW_BYTES);
          windows.put(at, region.mapping.buffer(at - start, length));
          at += length;
        }
      }
      map = new MemoryMap(windows);
    }
    return map;
  }

  @Override
  public void close() {
    regions.forEach(region -> region.mapping.close());
    regions.clear();
    map = null;
  }
}
