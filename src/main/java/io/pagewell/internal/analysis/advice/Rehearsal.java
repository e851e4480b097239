package io.pagewell.internal.analysis.advice;

import io.pagewell.BlockCache;
import io.pagewell.internal.analysis.PageTrace;
import io.pagewell.internal.analysis.RequestList.Request;
import io.pagewell.internal.analysis.RequestMix;
import io.pagewell.internal.analysis.SimulatedCache;
import io.pagewell.internal.analysis.Study;
import io.pagewell.internal.analysis.Tally;
import io.pagewell.internal.analysis.VolumeCounts;
import io.pagewell.internal.analysis.advice.Advice.Forecast;
import io.pagewell.internal.analysis.advice.Curves.Hits;
import io.pagewell.internal.analysis.advice.ReadAheadModel.Outcome;
import io.pagewell.trace.Operation;
import it.unimi.dsi.fastutil.ints.Int2ObjectMap;
import it.unimi.dsi.fastutil.ints.Int2ObjectOpenHashMap;
import it.unimi.dsi.fastutil.ints.IntArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.DoubleConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Takes each request of a trace through one simulated write-back cache, and tells a model of each
 * setup what the cache would ask of it. The hits are exact. The cleaner's rules are the engine's
 * defaults, without its timing.
 */
final class Rehearsal implements SimulatedCache.Observer {
  private static final long DIRTY_AGE_NANOS = 5_000_000_000L;
  private static final int MIN_SWEEP_PAGES = 512;
  private static final int EVICTED_BATCH_PAGES = 512;
  private static final int PROGRESS_MASK = (1 << 16) - 1;

  private final Study study;
  private final PageTrace trace;
  private final SimulatedCache cache;
  private final long ssdPages;
  private final long sweepPages;
  private final Map<Setup, Level> setups = new EnumMap<>(Setup.class);
  private final List<Level> levels;
  private final Traffic uncached;
  private final DirtyPages dirty;
  private final IntArrayList evictedDirty = new IntArrayList();

  /** Null where pages that follow each other by number need not do so on a disk that we serve. */
  private final @Nullable ReadAheadModel readAhead;

  /** For each of the busiest volumes, the pages that were read and those of them that missed. */
  private final Int2ObjectMap<long[]> readsByVolume = new Int2ObjectOpenHashMap<>();

  // The pages of the request at hand.
  private final IntArrayList pages = new IntArrayList();
  private final IntArrayList missed = new IntArrayList();

  private long nowNanos = Long.MIN_VALUE;

  Rehearsal(Study study, String policy, int cachePages, long ssdPages) {
    this.study = study;
    this.ssdPages = ssdPages;
    trace = study.pages();
    cache = new SimulatedCache(trace, policy, cachePages);
    sweepPages = Math.max(MIN_SWEEP_PAGES, cachePages / 4);
    dirty = new DirtyPages(trace);
    RequestMix mix = study.workload().mix();
    int pageBytes = study.workload().pageSizeBytes();
    readAhead =
        mix.byPageId() || pageBytes != BlockCache.PAGE_BYTES ? null : new ReadAheadModel(trace);
    uncached = new Traffic(study.requests().size(), 0);
    setups.put(Setup.RAM_WITHOUT_READ_AHEAD, new StoreModel(newTraffic(), pageBytes, false));
    setups.put(Setup.RAM, new StoreModel(newTraffic(), pageBytes, true));
    setups.put(
        Setup.SSD_WRITE_THROUGH, new TierModel(trace, newTraffic(), pageBytes, ssdPages, false));
    setups.put(Setup.SSD_WRITE_BACK, new TierModel(trace, newTraffic(), pageBytes, ssdPages, true));
    levels = List.copyOf(setups.values());
    for (VolumeCounts.Volume volume : mix.busiestVolumes()) {
      readsByVolume.put(volume.number(), new long[2]);
    }
  }

  private Traffic newTraffic() {
    return new Traffic(study.requests().size(), trace.accesses());
  }

  Forecast run(DoubleConsumer progress) {
    long count = study.requests().size();
    for (long i = 0; i < count; i++) {
      serve(study.requests().get(i));
      if ((i & PROGRESS_MASK) == 0) {
        progress.accept((double) i / (double) count);
      }
    }
    writeBack(dirty.takeAll(), false);
    return forecast();
  }

  @Override
  public void onStep(int page, boolean resident) {
    pages.add(page);
    if (!resident) {
      missed.add(page);
    } else if (readAhead != null) {
      readAhead.onHit(page);
    }
  }

  @Override
  public void onEviction(int page) {
    if (dirty.contains(page)) {
      evictedDirty.add(page);
    }
  }

  private void serve(Request request) {
    nowNanos = Math.max(nowNanos, request.timeNanos());
    if (dirty.isOlderThan(DIRTY_AGE_NANOS, nowNanos)) {
      writeBack(dirty.takeAll(), false);
    }
    pages.clear();
    missed.clear();
    cache.follow(request.steps(), this);
    switch (request.operation()) {
      case READ -> read(request.volume());
      case WRITE -> write(request);
      case FLUSH -> flush(request.volume());
      case TRIM, ZERO -> erase(request);
      case PREFETCH -> prefetch();
    }
    countUncached(request);
    if (dirty.count() >= sweepPages) {
      writeBack(dirty.takeAll(), true);
    } else if (evictedDirty.size() >= EVICTED_BATCH_PAGES) {
      writeBack(dirty.take(evictedDirty), true);
    }
    levels.forEach(level -> level.endRequest(nowNanos));
  }

  private void read(int volume) {
    long[] counts = readsByVolume.get(volume);
    if (counts != null) {
      counts[0] += pages.size();
      counts[1] += missed.size();
    }
    if (!missed.isEmpty()) {
      load(
          Transfers.of(trace, missed),
          readAhead == null ? Outcome.NONE : readAhead.onMiss(volume, pages, missed));
    }
  }

  /** Nobody waits for a prefetch, just as for pages that were read ahead. */
  private void prefetch() {
    if (!missed.isEmpty()) {
      Transfers loads = Transfers.of(trace, missed);
      load(loads, new Outcome(ReadAheadModel.State.ARRIVED, loads.runs(), false));
    }
  }

  private void load(Transfers loads, Outcome ahead) {
    levels.forEach(level -> level.read(loads, ahead));
  }

  private void write(Request request) {
    if (pages.isEmpty()) {
      return;
    }
    // Only a page that is written in part must be read first, and each is read alone.
    int first = request.startsInsidePage() ? pages.getInt(0) : -1;
    int last = request.endsInsidePage() ? pages.getInt(pages.size() - 1) : -1;
    missed.removeIf(page -> page != first && page != last);
    if (!missed.isEmpty()) {
      load(new Transfers(missed, missed.size()), Outcome.NONE);
    }
    pages.forEach(page -> dirty.add(request.volume(), page, nowNanos));
    if (request.durable()) {
      Transfers written = dirty.take(pages);
      levels.forEach(level -> level.writeDurably(written));
    }
  }

  private void flush(int volume) {
    Transfers written = dirty.takeVolume(volume);
    levels.forEach(level -> level.flush(volume, written));
  }

  private void erase(Request request) {
    pages.forEach(dirty::remove);
    levels.forEach(level -> level.erase(request.volume()));
    if (request.durable()) {
      flush(request.volume());
    }
  }

  private void writeBack(Transfers written, boolean pressed) {
    evictedDirty.clear();
    levels.forEach(level -> level.writeBack(written, pressed));
  }

  private void countUncached(Request request) {
    if (request.operation() == Operation.PREFETCH) {
      return;
    }
    uncached.waitingRequests++;
    if (request.operation() == Operation.FLUSH) {
      uncached.flushes++;
    } else if (request.durable()) {
      uncached.durableTrips++;
    } else {
      uncached.trips++;
    }
  }

  private Forecast forecast() {
    RequestMix mix = study.workload().mix();
    uncached.reads = mix.requests(Operation.READ);
    uncached.readBytes = bytes(Operation.READ);
    uncached.writes = mix.requests(Operation.WRITE);
    uncached.writeBytes = bytes(Operation.WRITE);
    Map<Setup, Traffic> traffic = new EnumMap<>(Map.of(Setup.NO_CACHE, uncached));
    setups.forEach((setup, level) -> traffic.put(setup, level.finish()));
    Map<Integer, Double> byVolume = new HashMap<>();
    readsByVolume.forEach(
        (volume, counts) -> {
          if (counts[0] > 0) {
            byVolume.put(volume, 1 - (double) counts[1] / (double) counts[0]);
          }
        });
    Tally tally = cache.tally();
    Hits hits =
        Hits.of(
            (double) tally.readHits(), tally.reads(), (double) tally.writeHits(), tally.writes());
    return new Forecast(hits, ssdPages, traffic, byVolume);
  }

  /** A page id stands for one page of any size. */
  private long bytes(Operation operation) {
    RequestMix mix = study.workload().mix();
    return mix.byPageId()
        ? mix.requests(operation) * study.workload().pageSizeBytes()
        : mix.bytes(operation);
  }
}
