package io.pagewell.internal.remote;

import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The change log's copies of written data, in chains of chunks that are used again and again. Heap
 * is taken as it is first needed. A chain's owner may copy without the lock that guards the rest.
 */
final class LogMemory {
  static final int CHUNK_BYTES = 4096;
  static final int EMPTY_CHAIN = -1;

  /** Small enough to be an ordinary object for every garbage collector. */
  private static final int SLAB_CHUNKS = 32;

  private final byte[][] slabs;
  private final int[] nextChunk;
  private int slabCount;
  private int firstFree = EMPTY_CHAIN;
  private int freeChunks;

  LogMemory(int maxChunks) {
    slabs = new byte[maxChunks / SLAB_CHUNKS + 1][];
    nextChunk = new int[slabs.length * SLAB_CHUNKS];
  }

  int freeChunks() {
    return freeChunks;
  }

  /** Returns a chain of at least one chunk. If the heap runs out, nothing is taken. */
  int take(int chunks) {
    while (freeChunks < chunks) {
      grow();
    }
    int first = firstFree;
    int last = skip(first, chunks - 1);
    firstFree = nextChunk[last];
    nextChunk[last] = EMPTY_CHAIN;
    freeChunks -= chunks;
    return first;
  }

  /** Gives the heap back. No chain may be in use. */
  void clear() {
    Arrays.fill(slabs, null);
    slabCount = 0;
    firstFree = EMPTY_CHAIN;
    freeChunks = 0;
  }

  private void grow() {
    slabs[slabCount] = new byte[SLAB_CHUNKS * CHUNK_BYTES];
    int first = slabCount++ * SLAB_CHUNKS;
    for (int chunk = first + SLAB_CHUNKS - 1; chunk >= first; chunk--) {
      nextChunk[chunk] = firstFree;
      firstFree = chunk;
    }
    freeChunks += SLAB_CHUNKS;
  }

  void release(int chain) {
    if (chain != EMPTY_CHAIN) {
      int last = chain;
      for (freeChunks++; nextChunk[last] != EMPTY_CHAIN; freeChunks++) {
        last = nextChunk[last];
      }
      nextChunk[last] = firstFree;
      firstFree = chain;
    }
  }

  /** Copies a whole buffer into a chain, with one copy for each run of neighbouring chunks. */
  void copyIn(int chain, ByteBuffer data) {
    for (int done = 0, chunk = chain; done < data.capacity(); ) {
      int run = 1;
      while (nextChunk[chunk + run - 1] == chunk + run && (chunk + run) % SLAB_CHUNKS != 0) {
        run++;
      }
      int count = Math.min(run * CHUNK_BYTES, data.capacity() - done);
      data.get(done, slabs[chunk / SLAB_CHUNKS], chunk % SLAB_CHUNKS * CHUNK_BYTES, count);
      done += count;
      chunk = nextChunk[chunk + run - 1];
    }
  }

  ByteBuffer copyOut(int chain, int skippedBytes, int lengthBytes) {
    ByteBuffer copy = ByteBuffer.allocate(lengthBytes);
    int chunk = skip(chain, skippedBytes / CHUNK_BYTES);
    for (int from = skippedBytes % CHUNK_BYTES; copy.hasRemaining(); from = 0) {
      int count = Math.min(CHUNK_BYTES - from, copy.remaining());
      copy.put(slabs[chunk / SLAB_CHUNKS], chunk % SLAB_CHUNKS * CHUNK_BYTES + from, count);
      chunk = nextChunk[chunk];
    }
    return copy.flip();
  }

  private int skip(int chain, int chunks) {
    int chunk = chain;
    for (int i = 0; i < chunks; i++) {
      chunk = nextChunk[chunk];
    }
    return chunk;
  }
}
