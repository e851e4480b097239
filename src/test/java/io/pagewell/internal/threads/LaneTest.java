package io.pagewell.internal.threads;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import org.junit.jupiter.api.Test;

class LaneTest {
  private final Queue<Runnable> started = new ArrayDeque<>();
  private final List<Integer> done = new ArrayList<>();
  private boolean outOfThreads;
  private final Lane lane =
      new Lane(
          task -> {
            if (outOfThreads) {
              throw new OutOfMemoryError("unable to create native thread");
            }
            started.add(task);
          },
          1);

  @Test
  void runningOutOfThreadsLosesNoTaskAndNoPlace() {
    for (int i = 0; i < 3; i++) {
      int number = i;
      lane.execute(() -> done.add(number));
    }
    assertThat(started).hasSize(1);
    outOfThreads = true;
    started.remove().run();
    assertThat(done).containsExactly(0, 1, 2);

    assertThatThrownBy(() -> lane.execute(() -> done.add(3))).isInstanceOf(OutOfMemoryError.class);
    outOfThreads = false;
    lane.execute(() -> done.add(4));
    started.remove().run();
    assertThat(done).containsExactly(0, 1, 2, 4);
  }
}
