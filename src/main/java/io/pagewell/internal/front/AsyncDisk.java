package io.pagewell.internal.front;

import io.pagewell.device.Extent;
import io.pagewell.internal.threads.Jobs;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * A cached disk for a front end with an event loop. No call waits or throws. Each is checked,
 * counted and recorded as the {@code BlockCache} method of the same name is, and then tells its
 * listener once. A buffer's remaining bytes belong to the cache until then, and its position stays.
 */
public interface AsyncDisk {
  /** Told of a request's end on any thread, perhaps before the call returns. It must not wait. */
  interface Listener extends Jobs.Listener {}

  /**
   * Nothing else may touch the buffer meanwhile, since the cache may fill its pages from there. If
   * it is direct and lies at the same place in a 4 KiB page as the offset, that saves a copy.
   */
  void read(long offsetBytes, ByteBuffer destination, Listener listener);

  /**
   * As that, for a buffer that an untrusted party can watch and change. The cache takes nothing
   * from it, and nothing but this range's data ever goes there, not even for a moment.
   */
  void readShared(long offsetBytes, ByteBuffer destination, Listener listener);

  void write(long offsetBytes, ByteBuffer source, boolean durable, Listener listener);

  /**
   * Serves a read, or a write that need not be durable, if every page is a hit and lies in one
   * segment. The buffers may be shared, as for {@link #readShared}. It allocates nothing. If it
   * returns false, the request must be made in the usual way, which also reports a bad range.
   */
  boolean tryServe(boolean write, long offsetBytes, Segments data);

  void flush(Listener listener);

  /** A flush that no client has asked for, and that a recording therefore leaves out. */
  void flushUnrecorded(Listener listener);

  void trim(long offsetBytes, long lengthBytes, Listener listener);

  void writeZeroes(long offsetBytes, long lengthBytes, boolean keepAllocated, Listener listener);

  /** It loads no more than the cache holds, since the rest would only evict the beginning. */
  void prefetch(long offsetBytes, long lengthBytes, Listener listener);

  /** Adds the extents to the list. */
  void extents(
      long offsetBytes, long lengthBytes, int maxExtents, List<Extent> found, Listener listener);
}
