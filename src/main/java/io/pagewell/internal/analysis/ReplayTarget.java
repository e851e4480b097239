package io.pagewell.internal.analysis;

import io.pagewell.BlockCache;
import io.pagewell.CacheStats;
import io.pagewell.trace.TraceEvent;
import java.io.Closeable;
import java.io.IOException;

/** Where a replay's requests go. */
interface ReplayTarget extends Closeable {
  /** Sends a request, whose range is from {@code start} to {@code end} in the layout. */
  void send(TraceEvent event, long start, long end) throws IOException;

  CacheStats stats();

  void flush() throws IOException;

  /** One cache, whose image holds all of the layout. */
  record OneCache(BlockCache cache, RequestSender sender) implements ReplayTarget {
    @Override
    public void send(TraceEvent event, long start, long end) throws IOException {
      sender.send(cache, event, start, end);
    }

    @Override
    public CacheStats stats() {
      return cache.stats();
    }

    @Override
    public void flush() throws IOException {
      cache.flush();
    }

    @Override
    public void close() throws IOException {
      cache.close();
    }
  }
}
