package io.pagewell;

import java.time.Duration;

/** Builders for tests. */
public final class Caches {
  private Caches() {}

  /**
   * An LRU cache whose cleaner leaves young pages alone, so a test decides what is written when.
   */
  public static CacheBuilder ofPages(int pages) {
    return BlockCache.builder()
        .capacityBytes((long) pages * BlockCache.PAGE_BYTES)
        .policy("lru")
        .dirtyAge(Duration.ofHours(1));
  }

  /** With few spare frames, a test soon runs out of them. */
  public static CacheBuilder withSpareFrames(int pages, int spareFrames) {
    return ofPages(pages).spareFrames(spareFrames);
  }
}
