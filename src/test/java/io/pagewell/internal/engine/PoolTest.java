package io.pagewell.internal.engine;

import static io.pagewell.testing.Data.PAGE;
import static io.pagewell.testing.Data.pageOf;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.internal.engine.common.Counter;
import io.pagewell.internal.engine.common.PoolConfig;
import io.pagewell.internal.engine.io.Erasure;
import io.pagewell.testing.ScriptedDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

class PoolTest {
  private static final VolumeConfig CONFIG = new VolumeConfig(false, TimeUnit.HOURS.toNanos(1), 0);

  private static void write(Volume volume, long page, int value) throws IOException {
    ByteBuffer data = ByteBuffer.wrap(pageOf(value));
    volume.jobs().run(volume.write(page * PAGE, data, 0, PAGE, 0, false));
  }

  private static byte[] read(Volume volume, long page) throws IOException {
    ByteBuffer data = ByteBuffer.allocate(PAGE);
    volume.jobs().run(volume.read(page * PAGE, data, 0, PAGE, 0, false));
    return data.array();
  }

  @Test
  void twoVolumesShareTheFramesAndKeepTheirPagesApart() throws IOException {
    ScriptedDevice firstDevice = new ScriptedDevice(100);
    ScriptedDevice secondDevice = new ScriptedDevice(100);
    Pool pool = new Pool(new PoolConfig(16, "lru", 0, 16, false, true));
    Volume first = pool.addVolume(firstDevice, CONFIG);
    Volume second = pool.addVolume(secondDevice, CONFIG);
    pool.start();

    write(first, 0, 1);
    write(second, 0, 2);
    second.jobs().run(second.flush());
    assertThat(firstDevice.calls).isEmpty();
    assertThat(secondDevice.calls).containsExactly("write 0+1", "sync");

    for (int page = 1; page < 100; page++) {
      write(first, page, page);
      write(second, page, 100 + page);
    }
    assertThat(pool.snapshot().counts()).containsEntry(Counter.RESIDENT_PAGES, 16L);
    second.jobs().run(second.erase(Erasure.ZERO, 95L * PAGE, 100L * PAGE));
    pool.configure(8, "arc");
    pool.releaseSurplus();
    for (int page = 1; page < 100; page++) {
      assertThat(read(first, page)).isEqualTo(pageOf(page));
      assertThat(read(second, page)).isEqualTo(pageOf(page < 95 ? 100 + page : 0));
    }
    pool.close();
    assertThat(firstDevice.page(99)).isEqualTo(pageOf(99));
    assertThat(List.of(firstDevice, secondDevice)).allMatch(each -> each.calls.contains("close"));
  }
}
