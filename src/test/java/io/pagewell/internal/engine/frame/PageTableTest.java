package io.pagewell.internal.engine.frame;

import static io.pagewell.internal.engine.frame.Frames.NONE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.engine.common.Pages;
import io.pagewell.internal.policy.Policies;
import io.pagewell.internal.policy.structure.FreeSlots;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PageTableTest {
  @Test
  void theLargestTableTellsApartPagesOfEqualHash() throws IOException {
    int frameCount = Policies.MAX_CAPACITY_PAGES + 10_000;
    Frames frames = new Frames(2);
    PageTable table = new PageTable(frames, frameCount);
    Map<Integer, Long> byHash = new HashMap<>();
    long page = 0;
    while (byHash.putIfAbsent(Pages.hash(page), page) == null) {
      page++;
    }
    long twin = byHash.get(Pages.hash(page));
    frames.assign(0, page);
    table.add(0);
    assertThat(table.find(twin)).isEqualTo(NONE);
    frames.assign(1, twin);
    table.add(1);
    assertThat(List.of(table.find(page), table.find(twin))).containsExactly(0, 1);
    table.remove(0);
    assertThat(List.of(table.find(page), table.find(twin))).containsExactly(NONE, 1);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 5, 64})
  void matchesAMapThroughCollisionsAndWrapAround(int frameCount) throws IOException {
    Frames frames = new Frames(frameCount);
    PageTable table = new PageTable(frames, frameCount);
    FreeSlots free = new FreeSlots(frameCount);
    Map<Long, Integer> model = new HashMap<>();
    SplittableRandom random = new SplittableRandom(frameCount);
    long[] pages = random.longs(3L * frameCount, 0, 1L << 51).toArray();
    for (int step = 0; step < 3000; step++) {
      long page = pages[random.nextInt(pages.length)];
      if (model.containsKey(page)) {
        table.remove(model.get(page));
        free.release(model.remove(page));
      } else if (free.count() > 0) {
        model.put(page, free.take());
        frames.assign(model.get(page), page);
        table.add(model.get(page));
      }
      for (long any : pages) {
        assertThat(table.find(any)).isEqualTo(model.getOrDefault(any, NONE));
      }
    }
  }
}
