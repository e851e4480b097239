package io.pagewell.internal.analysis;

import static io.pagewell.BlockCache.PAGE_BYTES;

import io.pagewell.BlockCache;
import io.pagewell.CacheBuilder;
import io.pagewell.CacheMode;
import io.pagewell.CachePool;
import io.pagewell.CacheStats;
import io.pagewell.trace.Operation;
import io.pagewell.trace.TraceEvent;
import java.io.IOException;
import java.util.BitSet;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;

/**
 * A pool with a scratch image for each disk of a recording. They open and close in the recorded
 * order, each with its mode and reserve, so the policy sees the keys that it saw then.
 */
final class ScratchPool implements ReplayTarget {
  private final Replay.Settings settings;
  private final ImageLayout layout;
  private final RequestSender sender = new RequestSender();
  private final CachePool pool;
  private final Iterator<Replay.DiskStep> steps;
  private final Map<Integer, BlockCache> open = new HashMap<>();
  private final BitSet yetToOpen = new BitSet();

  ScratchPool(Replay.Settings settings, ImageLayout layout) throws IOException {
    this.settings = settings;
    this.layout = layout;
    steps = settings.disks().iterator();
    for (Replay.DiskStep step : settings.disks()) {
      if (step instanceof Replay.DiskStep.Open) {
        yetToOpen.set(step.volume());
      }
    }
    pool = settings.builder().openPool();
  }

  @Override
  public void send(TraceEvent event, long start, long end) throws IOException {
    long base = event.operation() == Operation.FLUSH ? 0 : layout.startOf(event.volume());
    sender.send(cacheOf(event.volume()), event, start - base, end - base);
  }

  /** A disk closes late, when a later one opens. A trim has taken its pages at the right time. */
  private BlockCache cacheOf(int volume) throws IOException {
    while (yetToOpen.get(volume)) {
      Replay.DiskStep step = steps.next();
      BlockCache leaving = open.remove(step.volume());
      if (leaving != null) {
        leaving.abandon();
      }
      if (step instanceof Replay.DiskStep.Open opening) {
        yetToOpen.clear(step.volume());
        open(step.volume(), opening.mode(), opening.reservePages());
      }
    }
    // A request that raced with its disk's close can have been recorded after that.
    BlockCache cache = open.get(volume);
    return cache != null ? cache : open(volume, settings.mode(), 0);
  }

  private BlockCache open(int volume, CacheMode mode, long reservePages) throws IOException {
    CacheBuilder builder =
        BlockCache.builder().pool(pool).mode(mode).reserveBytes(reservePages * PAGE_BYTES);
    BlockCache cache =
        Replay.openScratch(builder, true, settings.scratchFolder(), layout.sizeBytesOf(volume));
    open.put(volume, cache);
    return cache;
  }

  @Override
  public CacheStats stats() {
    return pool.stats();
  }

  @Override
  public void flush() throws IOException {
    for (BlockCache cache : open.values()) {
      if (cache.stats().dirtyPages() > 0) {
        cache.flush();
      }
    }
  }

  @Override
  public void close() throws IOException {
    try (pool) {
      for (BlockCache cache : open.values()) {
        cache.abandon();
      }
    }
  }
}
