package io.pagewell.internal.vhost;

import io.pagewell.BlockCache;
import io.pagewell.internal.memory.NativeMemory;
import io.pagewell.internal.threads.TaskQueue;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.BitSet;

/**
 * One worker's memory for misses whose data is scattered, since the cache takes a miss in one
 * piece. Requests get it in the order of asking. The lowest pages go first, so that the rest is
 * never committed.
 */
final class BounceBuffers {
  private static final int PAGE_BYTES = BlockCache.PAGE_BYTES;
  private static final int PAGES = Limits.BOUNCE_BYTES / PAGE_BYTES;

  private final NativeMemory memory = new NativeMemory(Limits.BOUNCE_BYTES);
  private final ByteBuffer all = memory.asBuffer();
  private final BitSet taken = new BitSet(PAGES);
  private final TaskQueue<Transfer> waiting = new TaskQueue<>();

  BounceBuffers() throws IOException {}

  /** Calls {@link Transfer#onBuffer}, now or when there is room. */
  void lend(Transfer transfer) {
    waiting.add(transfer);
    serveWaiting();
  }

  void takeBack(int firstPage, int pages) {
    taken.clear(firstPage, firstPage + pages);
    serveWaiting();
  }

  private void serveWaiting() {
    for (Transfer first; (first = waiting.peek()) != null; ) {
      int pages = first.chunkPages();
      int page = findRoom(pages);
      if (page < 0) {
        return;
      }
      waiting.poll();
      taken.set(page, page + pages);
      first.onBuffer(all, page);
    }
  }

  private int findRoom(int pages) {
    for (int page = taken.nextClearBit(0); page + pages <= PAGES; ) {
      int end = taken.nextSetBit(page);
      if (end < 0 || end - page >= pages) {
        return page;
      }
      page = taken.nextClearBit(end);
    }
    return -1;
  }

  /** Gives the memory back to the system. Nothing may be lent. */
  void discard() {
    memory.discard(0, Limits.BOUNCE_BYTES);
  }
}
