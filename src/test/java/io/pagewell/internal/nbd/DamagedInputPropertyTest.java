package io.pagewell.internal.nbd;

import static io.pagewell.testing.Data.pageOf;
import static io.pagewell.testing.NbdClient.option;
import static io.pagewell.testing.NbdClient.request;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.PoolArenaMetric;
import io.netty.buffer.PooledByteBufAllocator;
import io.pagewell.Caches;
import io.pagewell.testing.NbdClient;
import io.pagewell.testing.Task;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Logger;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.lifecycle.AfterProperty;
import net.jqwik.api.lifecycle.BeforeProperty;

/** A whole valid conversation, damaged at random, must end in a hang-up and harm no one. */
class DamagedInputPropertyTest {
  private static final Logger LOG = Logger.getLogger("io.pagewell");

  private final List<String> warnings = new CopyOnWriteArrayList<>();
  private Rig export;
  private NbdClient bystander;

  @BeforeProperty
  void start() throws IOException {
    LOG.setFilter(entry -> !warnings.add(entry.getMessage()));
    // Exactly one request of the largest size fits, so a byte of shared memory that leaked shows.
    export = new Rig(Caches.ofPages(64), new Limits(8, Limits.REQUEST_BYTES, 60_000, 60_000));
    bystander = export.connect();
  }

  @AfterProperty
  void stop() throws Exception {
    LOG.setFilter(null);
    assertThat(bystander.read(0, Limits.REQUEST_BYTES)).hasSize(Limits.REQUEST_BYTES);
    export.close();
    assertThat(warnings).allMatch(warning -> warning.contains("not an NBD request"));
    Task.await("every buffer is released", () -> buffersInUse() == 0);
  }

  private static long buffersInUse() {
    return PooledByteBufAllocator.DEFAULT.metric().directArenas().stream()
        .mapToLong(PoolArenaMetric::numActiveAllocations)
        .sum();
  }

  @Property(tries = 600, seed = "10809", shrinking = ShrinkingMode.OFF)
  void theServerHangsUpAndServesOthers(
      @ForAll long seed, @ForAll @IntRange(min = 0, max = 6) int damagedBytes) throws Exception {
    SplittableRandom random = new SplittableRandom(seed);
    byte[] input = conversation();
    for (int i = 0; i < damagedBytes; i++) {
      int value = random.nextBoolean() ? 0xff : random.nextInt(256);
      input[random.nextInt(input.length)] = (byte) value;
    }
    if (random.nextInt(4) == 0) {
      input = Arrays.copyOf(input, random.nextInt(input.length));
    }
    try (NbdClient client = export.dial()) {
      client.receive(18);
      client.send(input);
      client.channel.shutdownOutput();
      client.awaitHangUp();
    }

    assertThat(bystander.write(0, pageOf((int) seed))).isZero();
    assertThat(bystander.read(0, 4096)).isEqualTo(pageOf((int) seed));
  }

  private static byte[] conversation() throws IOException {
    byte[] context = "base:allocation".getBytes("US-ASCII");
    ByteBuffer query = ByteBuffer.allocate(27).putInt(0).putInt(1).putInt(15).put(context);
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    out.write(new byte[] {0, 0, 0, 3});
    out.write(option(8, new byte[0]));
    out.write(option(10, query.array()));
    out.write(option(7, new byte[] {0, 0, 0, 0, 0, 1, 0, 3}));
    for (int type : new int[] {1, 0, 4, 5, 6, 7, 1, 0}) {
      out.write(request(type, 0, type, 4090, 12));
      out.write(new byte[type == 1 ? 12 : 0]);
    }
    out.write(request(3, 0, 3, 0, 0));
    out.write(request(2, 0, 2, 0, 0));
    return out.toByteArray();
  }
}
