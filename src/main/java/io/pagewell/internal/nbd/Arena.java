package io.pagewell.internal.nbd;

import io.pagewell.BlockCache;
import io.pagewell.internal.memory.NativeMemory;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.IdentityHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Page-aligned blocks in huge pages, outside Java's limit on direct memory. It always gives the
 * lowest block that fits, so the system commits no more of it than the load has needed at once.
 */
final class Arena {
  private static final int PAGE_BYTES = BlockCache.PAGE_BYTES;

  /** The last pages are for blocks of one page, so that a full arena can still carry replies. */
  private static final int RESERVED_PAGES = 256;

  private final NativeMemory memory;
  private final ByteBuffer whole;
  private final int pages;

  // This object's lock guards these two.
  private final BitSet taken;
  private final IdentityHashMap<ByteBuffer, Integer> firstPages = new IdentityHashMap<>();

  Arena(int sizeBytes) throws IOException {
    memory = new NativeMemory(sizeBytes);
    whole = memory.asBuffer();
    pages = sizeBytes / PAGE_BYTES;
    taken = new BitSet(pages);
  }

  /** Returns null if there is no room. */
  synchronized @Nullable ByteBuffer tryTake(int bytes) {
    int count = pagesFor(bytes);
    int limit = count == 1 ? pages : pages - RESERVED_PAGES;
    for (int first = taken.nextClearBit(0); first + count <= limit; ) {
      int nextTaken = taken.nextSetBit(first);
      if (nextTaken < 0 || nextTaken >= first + count) {
        ByteBuffer block = whole.slice(first * PAGE_BYTES, bytes);
        firstPages.put(block, first);
        taken.set(first, first + count);
        return block;
      }
      first = taken.nextClearBit(nextTaken);
    }
    return null;
  }

  synchronized void give(ByteBuffer block) {
    Integer first = firstPages.remove(block);
    if (first != null) {
      taken.clear(first, first + pagesFor(block.capacity()));
    }
  }

  /** Gives the memory back to the system, unless a request that never ended still has some. */
  synchronized void discardIfUnused() {
    if (taken.isEmpty()) {
      memory.discard(0, whole.capacity());
    }
  }

  private static int pagesFor(int bytes) {
    return Math.max(1, Math.floorDiv(bytes - 1, PAGE_BYTES) + 1);
  }
}
