package io.pagewell;

import static io.pagewell.testing.Data.PAGE;
import static org.assertj.core.api.Assertions.assertThat;

import io.pagewell.device.Extent;
import io.pagewell.testing.Data;
import io.pagewell.testing.Task;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.SplittableRandom;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.ShrinkingMode;
import net.jqwik.api.constraints.IntRange;

/**
 * Random unaligned operations from several threads, on a real file, against a byte array. Each
 * thread owns every fourth stripe. Stripes do not end on page boundaries, so threads share pages
 * and frames while the model stays exact.
 */
class ModelPropertyTest {
  private static final int THREADS = 4;
  private static final int STRIPES = 16;
  private static final int OPERATIONS = 150;

  @Property(tries = 60, seed = "20261220", shrinking = ShrinkingMode.OFF)
  void theCacheAndThenTheImageMatchTheModel(
      @ForAll long seed,
      @ForAll CacheMode mode,
      @ForAll boolean frd,
      @ForAll boolean direct,
      @ForAll @IntRange(min = 1, max = 40) int capacityPages,
      @ForAll @IntRange(min = 4, max = 32) int spareFrames)
      throws Exception {
    int stripeBytes = new SplittableRandom(seed).nextInt(100, 6 * PAGE);
    byte[] model = Data.random(seed, STRIPES * stripeBytes);
    Path image = Files.write(Files.createTempFile("pagewell", ".img"), model);
    try {
      try (BlockCache cache =
          Caches.ofPages(capacityPages)
              .policy(frd ? "frd" : "lru")
              .mode(mode)
              .directIo(direct)
              .spareFrames(spareFrames)
              .dirtyAge(Duration.ofMillis(20))
              .open(image)) {
        Task.runAll(THREADS, thread -> work(cache, model, seed, thread));
        assertMatches(cache, model, 0, model.length);
        assertThat(cache.stats().residentPages()).isLessThanOrEqualTo(capacityPages);
      }
      assertThat(Arrays.mismatch(Files.readAllBytes(image), model)).isEqualTo(-1);
    } finally {
      Files.delete(image);
    }
  }

  private static void work(BlockCache cache, byte[] model, long seed, int thread)
      throws IOException {
    SplittableRandom random = new SplittableRandom(seed + thread);
    int stripeBytes = model.length / STRIPES;
    for (int i = 0; i < OPERATIONS; i++) {
      int within = random.nextInt(stripeBytes);
      int offset = (random.nextInt(STRIPES / THREADS) * THREADS + thread) * stripeBytes + within;
      int length = random.nextInt(stripeBytes - within + 1);
      int choice = random.nextInt(100);
      if (choice < 40) {
        assertMatches(cache, model, offset, length);
      } else if (choice < 85) {
        byte[] data = Data.random(random.nextLong(), length);
        System.arraycopy(data, 0, model, offset, length);
        write(cache, offset, ByteBuffer.wrap(data), choice);
      } else if (choice < 93) {
        Arrays.fill(model, offset, offset + length, (byte) 0);
        erase(cache, offset, length, choice);
      } else if (choice < 96) {
        assertHolesAreZeroes(cache, model, offset, length);
      } else if (choice < 99) {
        cache.prefetch(offset, length);
      } else {
        cache.flush();
      }
    }
  }

  private static void write(BlockCache cache, int offset, ByteBuffer data, int choice)
      throws IOException {
    if (choice == 40) {
      cache.writeDurable(offset, data);
    } else if (choice % 2 == 0 || !cache.tryWrite(offset, data)) {
      cache.write(offset, data);
    }
  }

  private static void erase(BlockCache cache, int offset, int length, int choice)
      throws IOException {
    if (choice % 3 == 0) {
      cache.trim(offset, length);
    } else {
      cache.writeZeroes(offset, length, choice % 3 == 1);
    }
  }

  private static void assertMatches(BlockCache cache, byte[] model, int offset, int length)
      throws IOException {
    ByteBuffer seen = ByteBuffer.allocate(length);
    if (length % 2 == 0 || !cache.tryRead(offset, seen)) {
      cache.read(offset, seen);
    }
    assertThat(seen.flip().mismatch(ByteBuffer.wrap(model, offset, length)))
        .as("the first wrong byte of %d at %d", length, offset)
        .isEqualTo(-1);
  }

  private static void assertHolesAreZeroes(BlockCache cache, byte[] model, int offset, int length)
      throws IOException {
    int at = offset;
    for (Extent extent : cache.extents(offset, length, 100)) {
      int end = at + (int) extent.lengthBytes();
      if (extent.hole()) {
        assertThat(Arrays.copyOfRange(model, at, end)).as("the hole at %d", at).containsOnly(0);
      }
      at = end;
    }
    assertThat(at).isEqualTo(offset + length);
  }
}
