package io.pagewell.internal.policy.published;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class FrequencySketchTest {
  @Test
  void estimatesAreNeverLowRarelyHighAndStopAtFifteen() {
    FrequencySketch sketch = new FrequencySketch(10_000);
    for (int page = 0; page < 5000; page++) {
      for (int use = 0; use < page % 20; use++) {
        sketch.add(page);
      }
    }
    int[] errors =
        IntStream.range(0, 5000).map(p -> sketch.estimate(p) - Math.min(15, p % 20)).toArray();
    assertThat(IntStream.of(errors).min()).hasValue(0);
    assertThat(IntStream.of(errors).filter(error -> error > 0).count()).isLessThan(25);
  }

  @Test
  void countsHalveAfterTenUsesForEachPageOfTheCache() {
    FrequencySketch sketch = new FrequencySketch(2);
    LongStream.range(0, 19).forEach(use -> sketch.add(use % 2));
    assertThat(sketch.estimate(0)).isEqualTo(10);
    sketch.add(1);
    assertThat(sketch.estimate(0)).isEqualTo(5);
  }
}
