package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.Data.readPage;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.testing.Gate;
import io.pagewell.testing.ScriptedDevice;
import io.pagewell.testing.ScriptedPolicy;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Policies that throw, choose wrongly or take long. */
class PolicyTroubleTest {
  private final ScriptedDevice device = new ScriptedDevice(1000);

  @AfterEach
  void resetThePolicy() {
    ScriptedPolicy.reset();
  }

  private static void writeAndCheck(BlockCache cache) throws Exception {
    for (int page = 0; page < 100; page++) {
      cache.writePage(page, pageOf(page + 1));
      assertThat(readPage(cache, page)).isEqualTo(pageOf(page + 1));
    }
    cache.trim(90L * PAGE, 10L * PAGE);
    // A pass may fall into a restart of the policy, during which misses are not cached.
    Task.await(
        "the cache is full",
        () -> {
          for (int page = 0; page < 100; page++) {
            assertThat(readPage(cache, page)).isEqualTo(pageOf(page < 90 ? page + 1 : 0));
          }
          return cache.stats().residentPages() == 20;
        });
  }

  /** MRU keeps all but one of its pages through a loop, and the stand-in keeps none. */
  private static boolean hitsAsMruDoes(BlockCache cache) throws IOException {
    long hits = 0;
    for (int pass = 0; pass < 3; pass++) {
      hits = cache.stats().hits();
      for (int page = 0; page < 100; page++) {
        readPage(cache, page);
      }
    }
    return cache.stats().hits() - hits >= 15;
  }

  @ParameterizedTest
  @ValueSource(strings = {"onHit", "onMiss", "onRemove"})
  void oneThatThrowsFailsNoRequestAndIsStartedAgain(String method) throws Exception {
    try (BlockCache cache = Caches.ofPages(20).policy("scripted").advice(true).open(device)) {
      AtomicInteger thrown = new AtomicInteger();
      ScriptedPolicy.onCall =
          called -> {
            if (called.equals(method)) {
              thrown.incrementAndGet();
              throw new OutOfMemoryError("Java heap space");
            }
          };
      writeAndCheck(cache);
      assertThat(thrown).hasPositiveValue();

      ScriptedPolicy.reset();
      Task.await("the policy is back", () -> hitsAsMruDoes(cache));
      writeAndCheck(cache);
    }
    assertThat(device.page(50)).isEqualTo(pageOf(51));
  }

  @Test
  void oneThatNamesAWrongSlotFailsNoRequest() throws Exception {
    ScriptedPolicy.slotError = 5;
    try (BlockCache cache = Caches.ofPages(20).policy("scripted").open(device)) {
      writeAndCheck(cache);
    }
  }

  @Test
  void oneThatThrowsAsItTakesOverChangesNothing() throws Exception {
    try (BlockCache cache = Caches.ofPages(20).policy("mru").open(device)) {
      writeAndCheck(cache);
      ScriptedPolicy.onCall =
          called -> {
            throw new IllegalStateException("not today");
          };
      assertThatThrownBy(() -> cache.setPolicy("scripted")).hasMessageContaining("not today");

      assertThat(cache.stats().policy()).isEqualTo("mru");
      assertThat(hitsAsMruDoes(cache)).isTrue();
    }
  }

  @Test
  void everyKindOfRequestGoesOnWhileANewOneLearnsThePages() throws Exception {
    try (BlockCache cache = Caches.ofPages(20).open(device)) {
      for (int page = 0; page < 20; page++) {
        cache.writePage(page, pageOf(page + 1));
      }
      Gate gate = new Gate();
      ScriptedPolicy.onCall = called -> gate.run();
      Task change = Task.start(() -> cache.setPolicy("scripted"));
      gate.awaitArrival();

      // More hits than the hit log holds.
      for (int i = 0; i < 1000; i++) {
        assertThat(readPage(cache, 3)).isEqualTo(pageOf(4));
      }
      cache.writePage(500, pageOf(5));
      cache.trim(0, 2L * PAGE);
      try (PageView view = cache.view(4)) {
        cache.writePage(4, pageOf(44));
        assertThat(view.getByte(0)).isEqualTo((byte) 5);
      }
      Thread.currentThread().interrupt();
      cache.readAsync(600L * PAGE, ByteBuffer.allocate(PAGE)).join();
      assertThat(Thread.interrupted()).isTrue();
      cache.flush();
      assertThat(device.page(500)).isEqualTo(pageOf(5));
      assertThat(change.isDone()).isFalse();
      gate.open();
      change.join();

      assertThat(cache.stats().residentPages()).isEqualTo(18);
      assertThat(cache.tryRead(2L * PAGE, ByteBuffer.allocate(18 * PAGE))).isTrue();
      assertThat(readPage(cache, 4)).isEqualTo(pageOf(44));
      writeAndCheck(cache);
    }
  }
}
