package io.pagewell.internal.vhost;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.BlockCache;
import io.pagewell.internal.front.AsyncDisk;
import io.pagewell.internal.front.Disks;
import io.pagewell.internal.front.Segments;
import io.pagewell.testing.MemoryDevice;
import io.pagewell.testing.Task;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/**
 * An ordinary hit copies first and then checks that the frame still holds its page. A guest would
 * see what such a copy took by mistake, and that may be a page of another export.
 */
class SharedReadTest {
  @Test
  void aGuestsMemoryGetsNothingFromAFrameThatIsChangingHands() throws Exception {
    try (BlockCache cache =
        BlockCache.builder().capacityBytes(PAGE).policy("lru").open(new MemoryDevice(2 * PAGE))) {
      AsyncDisk disk = Disks.of(cache);
      ByteBuffer memory = ByteBuffer.allocateDirect(PAGE);
      Segments data = new Segments();
      data.add(memory, 0, PAGE);
      Task evictions =
          Task.start(
              () -> {
                byte[] page = new byte[PAGE];
                for (int i = 0; i < 20_000; i++) {
                  cache.readPage(i % 2, page);
                }
              });
      long hits = 0;
      long touchedInVain = 0;
      while (!evictions.isDone() || hits == 0) {
        memory.put(0, (byte) 1);
        boolean hit = disk.tryServe(false, PAGE, data);
        hits += hit ? 1 : 0;
        touchedInVain += !hit && memory.get(0) != 1 ? 1 : 0;
      }
      evictions.join();
      assertThat(touchedInVain).isZero();
    }
  }
}
