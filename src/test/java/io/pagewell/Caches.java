package io.pagewell;

import java.time.Duration;

/** Builders for tests. */
final class Caches {
  private Caches() {}

  /**
   * An LRU cache whose cleaner leaves young pages alone, so a test decides what is written when.
   */
  static CacheBuilder ofPages(int pages) {
    return BlockCache.builder()
        .capacityBytes((long) pages * BlockCache.PAGE_BYTES)
        .policy("lru")
        .dirtyAge(Duration.ofHours(1));
  }
}
