package io.pagewell.internal.device;

import static io.pagewell.testing.Data.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.pagewell.BlockCache;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PortableFileTest {
  @Test
  void storesZeroesLocksAndSurvivesAnInterrupt(@TempDir Path folder) throws IOException {
    byte[] expected = random(1, 20_001);
    Path image = Files.write(folder.resolve("disk.img"), expected);
    try (BlockCache cache = BlockCache.builder().open(PortableFile.open(image, false))) {
      assertThatThrownBy(() -> PortableFile.open(image, true)).hasMessageContaining("in use");
      Thread.currentThread().interrupt();
      cache.write(19_999, ByteBuffer.wrap(new byte[] {1, 2}));
      cache.writeZeroes(100, 10_000);
      cache.flush();
      assertThat(Thread.interrupted()).isTrue();
      assertThat(cache.stats().directIo()).isFalse();
    }
    expected[19_999] = 1;
    expected[20_000] = 2;
    Arrays.fill(expected, 100, 10_100, (byte) 0);
    assertThat(image).hasBinaryContent(expected);
  }
}
