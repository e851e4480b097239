package io.pagewell.internal.engine.directory;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Objects;
import java.util.SplittableRandom;
import java.util.TreeSet;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PageSetTest {
  @ParameterizedTest
  @ValueSource(longs = {1, 64, 4095, 4096, 4097, 1 << 18, 1L << 32, 1L << 51})
  void matchesASortedSet(long pageCount) {
    PageSet set = new PageSet();
    TreeSet<Long> model = new TreeSet<>();
    SplittableRandom random = new SplittableRandom(pageCount);
    long[] centres = {0, pageCount - 1, random.nextLong(pageCount), random.nextLong(pageCount)};
    for (int step = 0; step < 20_000; step++) {
      long spread = 1L << random.nextInt(16);
      long near = centres[random.nextInt(centres.length)] + random.nextLong(-spread, spread);
      long page = Math.max(0, Math.min(pageCount - 1, near));
      // It fills and empties in turn, so that nodes grow, shrink and vanish.
      if (step / 2500 % 2 == 0) {
        set.add(page);
        model.add(page);
      } else {
        long present = Objects.requireNonNullElse(model.ceiling(page), page);
        set.remove(present);
        model.remove(present);
      }
      assertThat(set.size()).isEqualTo(model.size());
      long first = Math.max(0, near);
      long end = random.nextBoolean() ? Long.MAX_VALUE : first + random.nextInt(200);
      Long expected = model.ceiling(first);
      assertThat(set.first(first, end))
          .isEqualTo(expected == null || expected >= end ? PageSet.NO_PAGE : expected);
    }
  }
}
