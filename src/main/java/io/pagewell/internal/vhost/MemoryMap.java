package io.pagewell.internal.vhost;

import io.pagewell.internal.front.Segments;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.SortedMap;

/** Finds the guest's addresses in our mappings. It never changes, and any thread may use it. */
final class MemoryMap {
  static final int NOWHERE = -1;

  private final long[] starts;
  private final ByteBuffer[] windows;

  /** The buffers come by the guest's address of their first byte, and do not overlap. */
  MemoryMap(SortedMap<Long, ByteBuffer> byAddress) {
    starts = byAddress.keySet().stream().mapToLong(Long::longValue).toArray();
    windows = byAddress.values().toArray(ByteBuffer[]::new);
  }

  /** The number of the window that has this address, or {@link #NOWHERE}. */
  int find(long address) {
    int found = Arrays.binarySearch(starts, address);
    int window = found >= 0 ? found : -found - 2;
    return window >= 0 && address - starts[window] < windows[window].limit() ? window : NOWHERE;
  }

  ByteBuffer buffer(int window) {
    return windows[window];
  }

  int index(int window, long address) {
    return (int) (address - starts[window]);
  }

  /** Appends a range to the list, or returns false if the guest does not have all of it. */
  boolean addTo(Segments segments, long address, int lengthBytes) {
    for (int done = 0; done < lengthBytes; ) {
      int window = find(address + done);
      if (window == NOWHERE) {
        return false;
      }
      int index = index(window, address + done);
      int part = Math.min(lengthBytes - done, windows[window].limit() - index);
      segments.add(windows[window], index, part);
      done += part;
    }
    return true;
  }

  /** Copies a few bytes to a little-endian buffer, or returns false if the guest lacks any. */
  boolean read(long address, ByteBuffer target, int targetIndex, int lengthBytes) {
    for (int done = 0; done < lengthBytes; ) {
      int window = find(address + done);
      if (window == NOWHERE) {
        return false;
      }
      ByteBuffer source = windows[window];
      int index = index(window, address + done);
      int end = index + Math.min(lengthBytes - done, source.limit() - index);
      for (; index <= end - Long.BYTES; index += Long.BYTES, done += Long.BYTES) {
        target.putLong(targetIndex + done, source.getLong(index));
      }
      for (; index < end; index++, done++) {
        target.put(targetIndex + done, source.get(index));
      }
    }
    return true;
  }
}
