package io.pagewell.internal.nbd;

import static io.netty.channel.SelectStrategy.SELECT;
import static io.pagewell.internal.nbd.Polling.WINDOW_NANOS;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.util.IntSupplier;
import org.junit.jupiter.api.Test;

class PollingTest {
  private long now;
  private final Polling polling = new Polling(() -> now);

  private int after(long nanos, int events) throws Exception {
    now += nanos;
    return polling.calculateStrategy(() -> events, false);
  }

  @Test
  void itPollsOnlyWhileRequestsComeClosely() throws Exception {
    assertThat(after(0, 0)).isEqualTo(SELECT);
    assertThat(after(10 * WINDOW_NANOS, 0)).isEqualTo(SELECT);
    assertThat(after(WINDOW_NANOS, 0)).isZero();
    assertThat(after(WINDOW_NANOS - 1, 3)).isEqualTo(3);
    assertThat(after(WINDOW_NANOS - 1, 0)).isZero();
    assertThat(after(1, 0)).isEqualTo(SELECT);
    assertThat(after(10 * WINDOW_NANOS, 0)).isEqualTo(SELECT);
  }

  @Test
  void itRestsAfterOtherWorkHasTakenTheProcessor() throws Exception {
    long lostNanos = 2 * Polling.LOST_SLICE_NANOS;
    assertThat(after(0, 0)).isEqualTo(SELECT);
    assertThat(after(1, 1)).isOne();
    IntSupplier preempted =
        () -> {
          now += lostNanos;
          return 0;
        };
    assertThat(polling.calculateStrategy(preempted, false)).isZero();

    long restEnd = now + Polling.REST_FACTOR * lostNanos;
    while (now + WINDOW_NANOS < restEnd) {
      assertThat(after(WINDOW_NANOS, 0)).isEqualTo(SELECT);
    }
    assertThat(after(WINDOW_NANOS, 0)).isZero();
  }

  @Test
  void itNeverSleepsOnTasks() throws Exception {
    now += 10 * WINDOW_NANOS;
    assertThat(polling.calculateStrategy(() -> 0, true)).isZero();
  }
}
