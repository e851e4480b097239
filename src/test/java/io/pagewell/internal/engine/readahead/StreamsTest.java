package io.pagewell.internal.engine.readahead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class StreamsTest {
  private static final int BUDGET = 4096;
  private final Streams streams = new Streams(BUDGET);

  /** Returns how far beyond the last request it has read ahead. */
  private long scan(long firstPage, int requests, int pages) {
    long aheadEnd = 0;
    long page = firstPage;
    for (int i = 0; i < requests; i++, page += pages) {
      aheadEnd = Math.max(aheadEnd, streams.onMiss(page, page + pages).endPage());
    }
    return Math.max(0, aheadEnd - page);
  }

  @Test
  void randomReadsTriggerNothing() {
    SplittableRandom random = new SplittableRandom(1);
    for (int i = 0; i < 1_000_000; i++) {
      long page = random.nextInt(16_384);
      assertThat(streams.onMiss(page, page + 1)).isEqualTo(Streams.Verdict.RANDOM);
    }
  }

  @Test
  void theWindowGrowsWithUseUpToHalfOfTheBudget() {
    assertThat(scan(0, 3, 16)).isZero();
    assertThat(scan(48, 1, 16)).isEqualTo(128);
    assertThat(scan(64, 1000, 16)).isBetween(BUDGET / 2 - 256L, BUDGET / 2L);
  }

  @Test
  void interleavedStreamsShareTheBudgetAmidRandomReads() {
    SplittableRandom random = new SplittableRandom(1);
    long[] ahead = new long[8];
    for (long page = 0; page < 10_000; page++) {
      for (int i = 0; i < ahead.length; i++) {
        long at = i * 1_000_000L + page;
        ahead[i] = Math.max(ahead[i] - 1, streams.onMiss(at, at + 1).endPage() - at);
        scan(random.nextInt(1 << 30), 1, 1);
      }
    }
    for (long pages : ahead) {
      assertThat(pages).isBetween(100L, (long) BUDGET / ahead.length);
    }
  }

  @Test
  void theWindowShrinksAfterStreamsThatWastedItAndGrowsBack() {
    long first = scan(0, 6, 4);
    for (int i = 1; i < 100; i++) {
      scan(i * 100_000L, 6, 4);
    }
    assertThat(scan(20_000_000, 6, 4)).isLessThanOrEqualTo(first / 4);

    for (int i = 300; i < 340; i++) {
      scan(i * 100_000L, 5000, 4);
    }
    assertThat(scan(40_000_000, 6, 4)).isEqualTo(first);
  }

  @Test
  void aStreamSurvivesRequestsThatOvertakeEachOther() {
    scan(0, 4, 16);
    long pages = 0;
    for (long request = 4; request < 1000; request++) {
      pages = streams.onMiss((request ^ 3) * 16, (request ^ 3) * 16 + 16).streamPages();
    }
    assertThat(pages).isEqualTo(16_000);
  }

  @Test
  void unalignedReadsThatSharePagesAreAStream() {
    long ahead = 0;
    for (long page = 0; page < 8; page += 2) {
      ahead = streams.onMiss(page, page + 3).endPage();
    }
    assertThat(ahead).isGreaterThan(9);
  }
}
