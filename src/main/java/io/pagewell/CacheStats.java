package io.pagewell;

import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.directory.Directory;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/**
 * A cache's figures at one moment, counted since it opened. Hits and misses count pages, so a
 * request that touches three pages is three accesses.
 *
 * <p>For a cache in a {@link CachePool}, the counts are its own, while the capacity, the policy,
 * the advice and the recording are the pool's.
 */
public final class CacheStats {
  private final Directory.Snapshot snapshot;
  private final CacheMode mode;
  private final boolean direct;
  private final @Nullable Path recording;
  private final long droppedEvents;
  private final boolean warmingUp;
  private final SsdStats ssd;

  CacheStats(
      Directory.Snapshot snapshot,
      CacheMode mode,
      boolean direct,
      @Nullable Path recording,
      long droppedEvents,
      boolean warmingUp,
      SsdStats ssd) {
    this.ssd = ssd;
    this.snapshot = snapshot;
    this.mode = mode;
    this.direct = direct;
    this.recording = recording;
    this.droppedEvents = droppedEvents;
    this.warmingUp = warmingUp;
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

  /** Pages admitted by a prefetch or a warm restart. */
  public long prefetchedPages() {
    return count(Counter.PREFETCHED_PAGES);
  }

  /** Pages that were read ahead. */
  public long readAheadPages() {
    return count(Counter.READ_AHEAD_PAGES);
  }

  /** Those of the read misses whose page had been read ahead. */
  public long readAheadHits() {
    return count(Counter.READ_AHEAD_HITS);
  }

  /**
   * Misses that admitted nothing: writes in write-around mode, reads past the sequential cut-off,
   * and reads while the cache is full of data that cannot be written back.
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

  /** Times that a request was held up because write-back lagged. */
  public long stalls() {
    return count(Counter.STALLS);
  }

  /** The time spent in stalls, over all threads. */
  public long stallNanos() {
    return count(Counter.STALL_NANOS);
  }

  /** The most pages that can be resident. */
  public long capacityPages() {
    return snapshot.config().capacityPages();
  }

  /** The policy now, as it was given. */
  public String policy() {
    return snapshot.config().policy();
  }

  /** The mode now. */
  public CacheMode mode() {
    return mode;
  }

  /** The file that requests are being recorded to. */
  public Optional<Path> recording() {
    return Optional.ofNullable(recording);
  }

  /** Whether pages of the {@linkplain CacheBuilder#stateFile state file} are still to load. */
  public boolean warmingUp() {
    return warmingUp;
  }

  /**
   * Estimates for ¼, ½, 1, 2 and 4 times the size, and for other policies, over the requests since
   * the size or the policy last changed. There are none unless {@link CacheBuilder#advice} is on,
   * and until there are enough requests to go by.
   */
  public List<Estimate> advice() {
    return snapshot.advice().stream().map(Estimate::new).toList();
  }

  /** The figures of the {@linkplain CacheBuilder#ssd SSD tier}. */
  public SsdStats ssd() {
    return ssd;
  }

  /** Whether the backing store bypasses the kernel's cache. */
  public boolean directIo() {
    return direct;
  }

  /** Requests that are missing from the latest recording. */
  public long droppedEvents() {
    return droppedEvents;
  }

  private long count(Counter counter) {
    return snapshot.counts().getOrDefault(counter, 0L);
  }

  /** For people to read; the form may change. */
  @Override
  public String toString() {
    StringJoiner text = new StringJoiner(", ", "CacheStats[", "]");
    for (Counter counter : Counter.values()) {
      text.add(counter.name().toLowerCase(Locale.ROOT) + "=" + count(counter));
    }
    text.add("capacity_pages=" + capacityPages()).add("direct_io=" + directIo());
    return text.add("dropped_events=" + droppedEvents).toString();
  }
}
