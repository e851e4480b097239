package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.pagewell.testing.MemoryDevice;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class AdviceTest {
  private static final int CAPACITY = 4096;

  /** Ten passes over one and a half times the capacity. */
  private static BlockCache afterALoop(CacheBuilder builder) throws IOException {
    BlockCache cache = builder.open(new MemoryDevice(1L << 30));
    byte[] page = new byte[PAGE];
    for (int i = 0; i < 15 * CAPACITY; i++) {
      cache.readPage(i % (CAPACITY * 3 / 2), page);
    }
    return cache;
  }

  private static double estimate(List<Estimate> advice, String policy, int pages) {
    return advice.stream()
        .filter(each -> each.policy().equals(policy) && each.capacityPages() == pages)
        .findFirst()
        .orElseThrow()
        .hitRatio();
  }

  @Test
  void itSeesThatALoopNeedsMoreRoomOrAnotherPolicy() throws IOException {
    try (BlockCache cache = afterALoop(Caches.ofPages(CAPACITY).advice(true));
        BlockCache lirs = afterALoop(Caches.ofPages(CAPACITY).policy("lirs"))) {
      List<Estimate> advice = cache.stats().advice();

      assertThat(estimate(advice, "lru", CAPACITY / 4)).isCloseTo(0, within(0.05));
      assertThat(estimate(advice, "lru", CAPACITY)).isCloseTo(0, within(0.05));
      assertThat(estimate(advice, "lru", 2 * CAPACITY)).isCloseTo(0.9, within(0.02));
      assertThat(estimate(advice, "lirs", CAPACITY))
          .isCloseTo(lirs.stats().hitRatio(), within(0.05));
      assertThat(lirs.stats().advice()).isEmpty();
    }
  }

  @Test
  void itStartsAfreshWhenTheSizeChanges() throws IOException {
    try (BlockCache cache = afterALoop(Caches.ofPages(CAPACITY).advice(true))) {
      cache.resize(2L * CAPACITY * PAGE);
      assertThat(cache.stats().advice()).isEmpty();
    }
  }

  @Test
  void aTrimmedPageMissesAtEverySize() throws IOException {
    try (BlockCache cache = Caches.ofPages(64).advice(true).open(new MemoryDevice(1L << 30))) {
      for (int i = 0; i < 200; i++) {
        cache.readPage(3, new byte[PAGE]);
        cache.trim(0, i % 2 == 0 ? 4 * PAGE : 1L << 30);
      }
      assertThat(cache.stats().advice()).isNotEmpty().allMatch(each -> each.hitRatio() == 0);
    }
  }
}
