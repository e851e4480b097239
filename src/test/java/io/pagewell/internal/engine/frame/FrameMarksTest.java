package io.pagewell.internal.engine.frame;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeSet;
import java.util.function.IntConsumer;
import org.junit.jupiter.api.Test;

class FrameMarksTest {
  private static final int FRAMES = 40 << 20;

  private final FrameMarks marks = new FrameMarks();

  private void collect(IntConsumer collector) {
    for (int group = marks.nextGroup(0); group >= 0; group = marks.nextGroup(group + 1)) {
      marks.collect(
          group,
          frame -> {
            collector.accept(frame);
            marks.unmark(frame);
          });
    }
  }

  @Test
  void eachMarkIsFoundOnceEvenIfACollectionFailsHalfway() {
    marks.growTo(FRAMES);
    Set<Integer> marked = new TreeSet<>(List.of(0, 63, 64, 4095, 4096, 1 << 24, FRAMES - 1));
    new SplittableRandom(1).ints(3000, 0, FRAMES).forEach(marked::add);
    marked.forEach(marks::mark);

    List<Integer> found = new ArrayList<>();
    assertThatThrownBy(
            () ->
                collect(
                    frame -> {
                      if (frame == 63) {
                        throw new OutOfMemoryError();
                      }
                      found.add(frame);
                    }))
        .isInstanceOf(OutOfMemoryError.class);
    collect(found::add);

    assertThat(found).containsExactlyElementsOf(marked);
    assertThat(marks.nextGroup(0)).isEqualTo(-1);
  }
}
