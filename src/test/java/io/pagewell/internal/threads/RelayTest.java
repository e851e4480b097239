package io.pagewell.internal.threads;

import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.testing.Task;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class RelayTest {
  private static final int STEPS = 20_000;
  private static final int WAITS_EVERY = 1000;

  private final Relay relay = new Relay("relay-test", this::loop);
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
  private final AtomicInteger handedOver = new AtomicInteger();

  /** Not safe for two threads at once. */
  private final List<Integer> steps = new ArrayList<>();

  private void loop() {
    while (steps.size() < STEPS) {
      int step = steps.size();
      steps.add(step);
      relay.defer(
          new io.pagewell.internal.threads.Task() {
            @Override
            public void run() {
              if (step % WAITS_EVERY == 0) {
                ended.join();
              }
            }
          });
      if (!relay.runDeferred()) {
        handedOver.incrementAndGet();
        return;
      }
    }
    relay.stop();
    ended.complete(true);
  }

  @Test
  void theLoopGoesOnInOrderPastTasksThatWaitForItsEnd() throws Exception {
    relay.start();
    ended.join();
    Task.await("each thread that waited has let go", () -> handedOver.get() >= STEPS / WAITS_EVERY);
    assertThat(steps).hasSize(STEPS).isSorted().doesNotHaveDuplicates();
  }
}
