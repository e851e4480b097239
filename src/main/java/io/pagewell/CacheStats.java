package io.pagewell;

import io.pagewell.internal.engine.Counter;
import java.util.Locale;
import java.util.Map;
import java.util.StringJoiner;

/**
 * A cache's figures at one moment, counted since it opened. Hits and misses count pages, so a
 * request that touches three pages is three accesses.
 */
public final class CacheStats {
  private final Map<Counter, Long> counts;
  private final long capacityPages;
  private final boolean directIo;
  private final long droppedEvents;

  CacheStats(Map<Counter, Long> counts, long capacityPages, boolean directIo, long droppedEvents) {
    this.counts = counts;
    this.capacityPages = capacityPages;
    this.directIo = directIo;
    this.droppedEvents = droppedEvents;
  }

  /** Read and write hits together. */
  public long hits() {
    return readHits() + writeHits();
  }

  /** Read and write misses together. */
  public long misses() {
    return readMisses() + writeMisses();
  }

  /** Hits and misses together. */
  public long accesses() {
    return hits() + misses();
  }

  /** The share of accesses that hit, from 0 to 1. It is 0 before the first access. */
  public double hitRatio() {
    return hits() / (double) Math.max(1, accesses());
  }

  /** Pages read that were resident. */
  public long readHits() {
    return count(Counter.READ_HITS);
  }

  /** Pages read that were not resident. */
  public long readMisses() {
    return count(Counter.READ_MISSES);
  }

  /** Pages written that were resident. */
  public long writeHits() {
    return count(Counter.WRITE_HITS);
  }

  /** Pages written that were not resident. */
  public long writeMisses() {
    return count(Counter.WRITE_MISSES);
  }

  /** Pages that the policy has put out. */
  public long evictions() {
    return count(Counter.EVICTIONS);
  }

  /** Pages admitted by a prefetch. */
  public long prefetchedPages() {
    return count(Counter.PREFETCHED_PAGES);
  }

  /**
   * Misses that admitted nothing: writes in write-around mode, and reads while the cache is full of
   * data that cannot be written back.
   */
  public long bypassedPages() {
    return count(Counter.BYPASSED_PAGES);
  }

  /**
   * Hits that the policy never learnt of because threads contended. They are still counted as hits.
   */
  public long droppedHits() {
    return count(Counter.DROPPED_HITS);
  }

  /** Pages in the cache now. */
  public long residentPages() {
    return count(Counter.RESIDENT_PAGES);
  }

  /** Pages that wait for write-back now. */
  public long dirtyPages() {
    return count(Counter.DIRTY_PAGES);
  }

  /** Reads of the backing store. */
  public long deviceReads() {
    return count(Counter.DEVICE_READS);
  }

  /** Bytes read from the backing store. */
  public long deviceReadBytes() {
    return count(Counter.DEVICE_READ_BYTES);
  }

  /** Writes to the backing store. */
  public long deviceWrites() {
    return count(Counter.DEVICE_WRITES);
  }

  /** Bytes written to the backing store. */
  public long deviceWriteBytes() {
    return count(Counter.DEVICE_WRITE_BYTES);
  }

  /** Zeroings and trims that the backing store did by itself. */
  public long deviceZeroes() {
    return count(Counter.DEVICE_ZEROES);
  }

  /** Syncs of the backing store. */
  public long deviceSyncs() {
    return count(Counter.DEVICE_SYNCS);
  }

  /** Calls to the backing store that failed. */
  public long deviceErrors() {
    return count(Counter.DEVICE_ERRORS);
  }

  /** Times that a request was slowed or held up because write-back lagged. */
  public long stalls() {
    return count(Counter.STALLS);
  }

  /** The time spent in stalls, over all threads. */
  public long stallNanos() {
    return count(Counter.STALL_NANOS);
  }

  /** The most pages that can be resident. */
  public long capacityPages() {
    return capacityPages;
  }

  /** Whether the backing store bypasses the kernel's cache. */
  public boolean directIo() {
    return directIo;
  }

  /** Requests that are missing from the recording. */
  public long droppedEvents() {
    return droppedEvents;
  }

  private long count(Counter counter) {
    return counts.getOrDefault(counter, 0L);
  }

  /** For people to read; the form may change. */
  @Override
  public String toString() {
    StringJoiner text = new StringJoiner(", ", "CacheStats[", "]");
    for (Counter counter : Counter.values()) {
      text.add(counter.name().toLowerCase(Locale.ROOT) + "=" + count(counter));
    }
    text.add("capacity_pages=" + capacityPages).add("direct_io=" + directIo);
    return text.add("dropped_events=" + droppedEvents).toString();
  }
}
