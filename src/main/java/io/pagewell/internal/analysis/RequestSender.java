package io.pagewell.internal.analysis;

import io.pagewell.BlockCache;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;

/** Turns a trace's requests into calls on a cache. A trace has no data, so writes carry noise. */
final class RequestSender {
  /** A longer request is sent in pieces that meet on page boundaries, so no page counts twice. */
  private static final int PIECE_BYTES = 8 << 20;

  private final ByteBuffer readBuffer = ByteBuffer.allocateDirect(PIECE_BYTES);
  private final ByteBuffer noise = ByteBuffer.allocateDirect(PIECE_BYTES);

  RequestSender() {
    // Zeros would flatter a store that compresses.
    SplittableRandom random = new SplittableRandom(1);
    while (noise.hasRemaining()) {
      noise.putLong(random.nextLong());
    }
  }

  /** Sends the request for the range from {@code start} to {@code end} of the cache's image. */
  void send(BlockCache cache, TraceEvent event, long start, long end) throws IOException {
    // A trim may run past the end of an image with a short last page.
    long lengthBytes = Math.min(end, cache.sizeBytes()) - start;
    switch (event.operation()) {
      case READ, WRITE -> transfer(cache, event, start, end);
      case FLUSH -> cache.flush();
      case PREFETCH -> cache.prefetch(start, lengthBytes);
      case TRIM, ZERO -> erase(cache, event, start, lengthBytes);
    }
  }

  private void transfer(BlockCache cache, TraceEvent event, long start, long end)
      throws IOException {
    for (long at = start; at < end; ) {
      int length = (int) Math.min(end - at, PIECE_BYTES - at % BlockCache.PAGE_BYTES);
      if (event.operation() == Operation.READ) {
        cache.read(at, readBuffer.clear().limit(length));
      } else if (event.isDurable()) {
        cache.writeDurable(at, noise.clear().limit(length));
      } else {
        cache.write(at, noise.clear().limit(length));
      }
      at += length;
    }
  }

  private static void erase(BlockCache cache, TraceEvent event, long start, long lengthBytes)
      throws IOException {
    if (lengthBytes > 0 && event.operation() == Operation.TRIM) {
      cache.trim(start, lengthBytes);
    } else if (lengthBytes > 0) {
      cache.writeZeroes(start, lengthBytes, event.keepsAllocated());
    }
    if (event.isDurable()) {
      cache.flush();
    }
  }
}
