package io.pagewell.internal.control;

import io.pagewell.CacheStats;
import java.util.Locale;
import java.util.function.ToLongFunction;

/** The counts of {@link CacheStats}, under the names that JSON and the metrics share. */
@SuppressWarnings("ImmutableEnumChecker") // The functions hold no state.
enum Figure {
  READ_HITS(true, CacheStats::readHits, "Pages read that were resident"),
  READ_MISSES(true, CacheStats::readMisses, "Pages read that were not resident"),
  WRITE_HITS(true, CacheStats::writeHits, "Pages written that were resident"),
  WRITE_MISSES(true, CacheStats::writeMisses, "Pages written that were not resident"),
  EVICTIONS(true, CacheStats::evictions, "Pages put out"),
  PREFETCHED_PAGES(true, CacheStats::prefetchedPages, "Pages admitted without being asked for"),
  BYPASSED_PAGES(true, CacheStats::bypassedPages, "Misses that admitted nothing"),
  READ_AHEAD_PAGES(true, CacheStats::readAheadPages, "Pages read ahead"),
  READ_AHEAD_HITS(true, CacheStats::readAheadHits, "Read misses served from read-ahead"),
  DROPPED_HITS(true, CacheStats::droppedHits, "Hits that the policy never learnt of"),
  DROPPED_EVENTS(true, CacheStats::droppedEvents, "Requests missing from the latest recording"),
  DEVICE_READS(true, CacheStats::deviceReads, "Reads of the backing store"),
  DEVICE_READ_BYTES(true, CacheStats::deviceReadBytes, "Bytes read from the backing store"),
  DEVICE_WRITES(true, CacheStats::deviceWrites, "Writes to the backing store"),
  DEVICE_WRITE_BYTES(true, CacheStats::deviceWriteBytes, "Bytes written to the backing store"),
  DEVICE_ZEROES(true, CacheStats::deviceZeroes, "Zeroings and trims of the backing store"),
  DEVICE_SYNCS(true, CacheStats::deviceSyncs, "Syncs of the backing store"),
  DEVICE_ERRORS(true, CacheStats::deviceErrors, "Calls to the backing store that failed"),
  STALLS(true, CacheStats::stalls, "Times that a request was held up by write-back"),
  CAPACITY_PAGES(false, CacheStats::capacityPages, "The most pages that can be resident"),
  RESIDENT_PAGES(false, CacheStats::residentPages, "Pages in the cache"),
  DIRTY_PAGES(false, CacheStats::dirtyPages, "Pages that wait for write-back"),
  SSD_HITS(true, stats -> stats.ssd().hits(), "Pages that the SSD tier served"),
  SSD_MISSES(true, stats -> stats.ssd().misses(), "Pages that the SSD tier read from the store"),
  SSD_WRITTEN_BYTES(true, stats -> stats.ssd().writtenBytes(), "Bytes written to the SSD"),
  SSD_CHECKSUM_FAILURES(true, stats -> stats.ssd().checksumFailures(), "Damage found on the SSD"),
  SSD_CAPACITY_BYTES(false, stats -> stats.ssd().capacityBytes(), "The room in the SSD tier"),
  SSD_USED_BYTES(false, stats -> stats.ssd().usedBytes(), "What the SSD tier can serve"),
  SSD_DIRTY_BYTES(false, stats -> stats.ssd().dirtyBytes(), "What the store has yet to get"),
  SSD_FAILED(false, stats -> stats.ssd().failed() ? 1 : 0, "1 once the SSD has failed");

  /** Whether it only ever grows. */
  final boolean isTotal;

  final String help;
  private final ToLongFunction<CacheStats> source;

  Figure(boolean isTotal, ToLongFunction<CacheStats> source, String help) {
    this.isTotal = isTotal;
    this.source = source;
    this.help = help;
  }

  /** False for those that only the cache as a whole has. */
  boolean isOfEachExport() {
    return this != CAPACITY_PAGES && this != DROPPED_HITS && this != DROPPED_EVENTS;
  }

  String key() {
    return name().toLowerCase(Locale.ROOT);
  }

  long of(CacheStats stats) {
    return source.applyAsLong(stats);
  }
}
